import { once } from "node:events";
import http from "node:http";
import axios from "axios";
import express5 from "express";
import express4 from "express4";
import { createLogger, flush, withContext } from "spanlog";
import { describe, expect, test } from "vitest";
import WebSocket, { WebSocketServer } from "ws";
import { run, sleep } from "../../support/child.js";
import { listen, startCollector } from "../../support/collector.js";
import { CLIENT, get, SERVER, serve, spansOf } from "../../support/http.js";
import { useHttpTracing } from "../../support/http-tracing.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");
useHttpTracing();

const oneSpan = async (kind) => (await spansOf(seen, kind))[0];
const large = () => serve((_, response) => response.end("x".repeat(100_000)));
const endless = () => serve((_, response) => response.write("x"));

describe.each([
  ["fetch", "(await fetch(url)).ok", (url) => fetch(url)],
  [
    "http.get",
    'await new Promise((end) => process.getBuiltinModule("node:http").get(url, end))',
    (url) => once(http.get(url), "response"),
  ],
])("a body that nobody reads from %s gives one good span that ends at its headers,", (_, source, ask) => {
  test.each([
    ["soon", () => {}],
    ["at a flush", () => sleep(30).then(flush)],
  ])("%s", async (when, settle) => {
    const { url } = await large();
    const start = performance.now();
    const kept = await ask(url);
    const took = performance.now() - start;
    await settle();
    if (when === "at a flush") expect(seen.spans.filter(({ kind }) => kind === CLIENT)).toHaveLength(1);
    const { status, attributes, duration } = await oneSpan(CLIENT);
    expect([status, attributes["http.response.status_code"], duration <= took, Boolean(kept)]).toEqual([
      { code: 0 },
      200,
      true,
      true,
    ]);
  });

  test("at exit", async () => {
    const [{ url }, collector] = await Promise.all([large(), startCollector()]);
    await run(`const url = "${url}"; ${source}; await sleep(30); process.exit();`, {
      env: collector.env,
      flags: ["--import", "spanlog/register"],
    });
    expect(collector.spans.map(({ name, status }) => [name, status?.code ?? 0])).toEqual([["GET", 0]]);
  });
});

test("a reader that comes a little late still sees its failure on the span", async () => {
  const { url } = await serve((_, response) => response.write("x") && setTimeout(() => response.destroy(), 400));
  const [reply] = await once(http.get(url), "response");
  await sleep(300);
  await expect(once(reply.resume(), "end")).rejects.toThrow();
  expect((await oneSpan(CLIENT)).status.code).toBe(2);
});

test("a body that is being read keeps its span open through a silence", async () => {
  const { url } = await serve((_, response) => response.write("x") && setTimeout(() => response.end(), 700));
  await Promise.all([get(url), fetch(url).then((reply) => reply.text())]);
  expect((await spansOf(seen, CLIENT, 2)).map(({ duration }) => duration > 650)).toEqual([true, true]);
});

test.each([
  [
    "abort with a text",
    (url, aborter) => fetch(url, aborter).then((reply) => (aborter.abort("user left"), reply.text())),
  ],
  [
    "abort with an error",
    (url, aborter) => fetch(url, aborter).then((reply) => (aborter.abort(new Error("left")), reply.text())),
  ],
  ["cancel with a text", (url) => fetch(url).then((reply) => reply.body.cancel("enough"))],
  [
    "axios's abort",
    (url, aborter) => (setTimeout(() => aborter.abort(), 50), axios.get(url, { signal: aborter.signal, proxy: false })),
  ],
])("the caller's %s is no failure", async (_, ask) => {
  await ask((await endless()).url, new AbortController()).catch(() => {});
  expect(await oneSpan(CLIENT)).toMatchObject({ status: { code: 0 }, events: [] });
});

test.each([
  [true, 101],
  [false, 401],
])(
  "a WebSocket handshake that is accepted (%s) has a span on each side, with %i, in one trace",
  async (accepted, status) => {
    const server = http.createServer();
    new WebSocketServer({ server, verifyClient: () => (log.info("verifying"), accepted) });
    new WebSocket((await listen(server)).url).on("error", () => {});
    const [served, called] = [await oneSpan(SERVER), await oneSpan(CLIENT)];
    expect([served, called].map(({ attributes }) => attributes["http.response.status_code"])).toEqual([status, status]);
    expect([served.parentId, served.status.code, seen.logs[0].spanId]).toEqual([called.spanId, 0, served.spanId]);
  },
);

describe.each([
  ["4", express4],
  ["5", express5],
])("the name of a span holds no value from the path, in Express %s,", (_, express) => {
  const items = () => express.Router().get("/items", (_request, response) => response.end());
  const toNumber = (request, _response, next, id) => next(void Object.assign(request.params, { id: Number(id) + 1 }));
  test.each([
    [
      "when `param` changes it",
      (app) => app.param("id", toNumber).use("/orders/:id", items()),
      "/orders/7",
      "/orders/:id",
    ],
    [
      "when it comes twice",
      (app) => app.use("/a/:id", express.Router().use("/b/:id", items())),
      "/a/7/b/7",
      "/a/:id/b/:id",
    ],
    ["when a segment has two", (app) => app.use("/r/:from-:to", items()), "/r/2024-20", "/r/:from-:to"],
  ])("%s", async (_when, mount, path, template) => {
    await get(`${(await serve(mount(express()))).url}${path}/items`);
    expect((await oneSpan(SERVER)).name).toBe(`GET ${template}/items`);
  });
});

test.each([
  [
    { Forwarded: 'For="[2001:db8::1]:47";proto=https;host=shop.test, for=10.0.0.1', "X-Forwarded-For": "10.0.0.2" },
    ["https", "shop.test", 443, "2001:db8::1"],
  ],
  [
    { "X-Forwarded-Proto": "HTTPS, http", "X-Forwarded-Host": "shop.test:8443", "X-Forwarded-For": "2001:db8::2" },
    ["https", "shop.test", 8443, "2001:db8::2"],
  ],
  [{ "X-Forwarded-Proto": "<b>", Host: "inner:81" }, ["http", "inner", 81, "127.0.0.1"]],
])("behind a proxy that sends %j, the scheme, host and client are %j", async (headers, expected) => {
  await get((await large()).url, { headers });
  const { attributes } = await oneSpan(SERVER);
  expect(["url.scheme", "server.address", "server.port", "client.address"].map((key) => attributes[key])).toEqual(
    expected,
  );
});

test("a request's listeners keep the fields that they were added under, and can still be removed", async () => {
  const { url } = await serve((request, response) => {
    const never = () => log.info("removed");
    withContext({ user: 7 }, () => {
      request.on("end", never).once("end", never).off("end", never).off("end", never);
      request.once("end", () => response.end(log.info("end", { left: request.listenerCount("end") - others })));
    });
    const others = request.resume().listenerCount("end") - 1;
    response.on("finish", () => log.info("finish"));
  });
  await get(url);
  const { spanId } = await oneSpan(SERVER);
  expect(seen.logs.map((each) => [each.message, each.fields, each.spanId])).toEqual([
    ["end", { user: 7, left: 0 }, spanId],
    ["finish", {}, spanId],
  ]);
});
