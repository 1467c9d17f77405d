import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { text } from "node:stream/consumers";
import { createLogger } from "spanlog";
import { instrumentHttp } from "spanlog/http";
import { describe, expect, test } from "vitest";
import { run } from "../../support/child.js";
import { freePort, listen, startCollector } from "../../support/collector.js";
import { CLIENT, get, spansOf, TRACEPARENT } from "../../support/http.js";
import { echo, useHttpTracing } from "../../support/http-tracing.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");
const undo = useHttpTracing();

const oneSpan = async (kind) => (await spansOf(seen, kind))[0];

describe.each([
  ["fetch", async (url, headers, signal) => (await fetch(url, { headers, signal })).text()],
  ["node:http", async (url, headers, signal) => (await get(url, { headers, signal })).body],
])("an outgoing request by %s", (_, ask) => {
  test("is a child of the active span, and sends its own id in place of a forwarded one", async () => {
    const { url, port } = await echo();
    const forwarded = { TraceParent: TRACEPARENT, tracestate: "old=1", other: "kept" };
    const headers = JSON.parse(await log.withSpan("outer", () => ask(`${url}/a?X-Amz-Signature=s&b=1`, forwarded)));
    const span = await oneSpan(CLIENT);
    expect([headers.traceparent, headers.tracestate, headers.other]).toEqual([
      `00-${span.traceId}-${span.spanId}-03`,
      undefined,
      "kept",
    ]);
    expect(span).toMatchObject({ name: "GET", parentId: seen.named("app:outer").spanId, status: { code: 0 } });
    expect(span.attributes).toEqual({
      "http.request.method": "GET",
      "http.response.status_code": 200,
      "url.full": `${url}/a?X-Amz-Signature=REDACTED&b=1`,
      "server.address": "127.0.0.1",
      "server.port": port,
      "network.peer.address": "127.0.0.1",
      "network.peer.port": port,
      "network.protocol.version": "1.1",
    });
  });

  test("fails with a refused connection, a cut reply or a timeout, but not with an abort", async () => {
    const silent = await listen(net.createServer());
    const cut = await listen(
      net.createServer((socket) =>
        socket.once("data", () => socket.end("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nx")),
      ),
    );
    const aborter = new AbortController();
    await expect(ask(`http://127.0.0.1:${await freePort()}`)).rejects.toThrow();
    await expect(ask(cut.url)).rejects.toThrow();
    await expect(ask(silent.url, {}, AbortSignal.timeout(100))).rejects.toThrow();
    setTimeout(() => aborter.abort(), 100);
    await expect(ask(silent.url, {}, aborter.signal)).rejects.toThrow();
    const spans = await spansOf(seen, CLIENT, 4);
    expect(spans.map(({ status }) => status.code)).toEqual([2, 2, 2, 0]);
    expect([spans[0], spans[2]].map(({ attributes }) => attributes["error.type"])).toEqual([
      "ECONNREFUSED",
      "TimeoutError",
    ]);
  });

  test("sends trace headers only to the hosts listed", async () => {
    const { url, port } = await echo();
    instrumentHttp({ propagateTo: ["local*"] });
    const sent = async (to) => "traceparent" in JSON.parse(await ask(to));
    expect([await sent(url), await sent(`http://localhost:${port}`)]).toEqual([false, true]);
    expect(await spansOf(seen, CLIENT, 2)).toHaveLength(2);
  });

  test("is left alone once tracing is undone", async () => {
    undo();
    expect(JSON.parse(await ask((await echo()).url))).not.toHaveProperty("traceparent");
    expect([
      seen.spans,
      Object.hasOwn(net.Server.prototype, "emit"),
      "baseUrl" in http.IncomingMessage.prototype,
    ]).toEqual([[], false, false]);
  });
});

test("node:http takes headers as a list, or with Expect", async () => {
  const { url, port } = await echo();
  for (const headers of [["Host", `127.0.0.1:${port}`, "traceparent", "stale"], { expect: "100-continue" }]) {
    const [response] = await once(http.request(url, { method: "POST", headers }).end(), "response");
    expect(JSON.parse(await text(response)).traceparent).toMatch(/^00-\w{32}-\w{16}-03$/);
  }
  expect((await spansOf(seen, CLIENT, 2)).map(({ attributes }) => attributes["url.full"])).toEqual([
    `${url}/`,
    `${url}/`,
  ]);
});

test("under spanlog/register exports are not traced, so an idle app falls silent", async () => {
  const collector = await startCollector();
  const env = { ...collector.env, OTEL_BSP_SCHEDULE_DELAY: "5" };
  await run('log.startSpan("only").end(); await sleep(300);', { env, flags: ["--import", "spanlog/register"] });
  expect([collector.spans.length, collector.requests.map(({ headers }) => headers.traceparent)]).toEqual([
    1,
    [undefined],
  ]);
});

test("an error of a request that nobody listens for still ends the process", async () => {
  const source = `(await import("spanlog/http")).instrumentHttp(); (await import("node:http")).get("http://127.0.0.1:${await freePort()}");`;
  expect(await run(source)).toMatchObject({ code: 1, stderr: expect.stringContaining("ECONNREFUSED") });
});
