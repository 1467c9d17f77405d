import http from "node:http";
import { getRequestListener } from "@hono/node-server";
import Router from "@koa/router";
import express5 from "express";
import express4 from "express4";
import Fastify from "fastify";
import { Hono } from "hono";
import Koa from "koa";
import { createLogger } from "spanlog";
import {
  expressErrors,
  expressTracing,
  fastifyTracing,
  honoTracing,
  instrumentHttp,
  koaTracing,
  traceHandler,
} from "spanlog/http";
import { describe, expect, onTestFinished, test } from "vitest";
import { majorOf, STACK, sleep } from "../../support/child.js";
import { get, SERVER, serve, spansOf, TRACE_ID, TRACEPARENT } from "../../support/http.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");

async function work(id) {
  using _ = log.span("work", { id });
  await sleep(Number(id) % 7);
  log.info(id);
  if (id === "boom") throw new RangeError("boom");
  return id;
}

const onExpress = (express) => (withMiddleware) => {
  const app = express().set("env", "test");
  if (withMiddleware) app.use(expressTracing());
  const router = express.Router().get("/orders/:id", (request, response, next) => {
    work(request.params.id).then((body) => response.send(body), next);
  });
  app.use(express.json()).use("/shops/:shop", router);
  return withMiddleware ? app.use(expressErrors()) : app;
};

// Each serves GET /shops/:shop/orders/:id from a mounted router.
const APPS = {
  "Express 4": onExpress(express4),
  "Express 5": onExpress(express5),
  async Fastify(withMiddleware) {
    const app = Fastify();
    if (withMiddleware) app.register(fastifyTracing());
    app.register(async (inner) => inner.get("/orders/:id", (request) => work(request.params.id)), {
      prefix: "/shops/:shop",
    });
    await app.ready();
    return app.routing;
  },
  Koa() {
    const inner = new Router().get("/orders/:id", async (context) => {
      context.body = await work(context.params.id);
    });
    const app = Object.assign(new Koa(), { silent: true });
    return app.use(koaTracing()).use(new Router().use("/shops/:shop", inner.routes()).routes()).callback();
  },
  Hono() {
    const inner = new Hono().get("/orders/:id", async (c) => c.text(await work(c.req.param("id"))));
    const app = new Hono()
      .use(honoTracing())
      .route("/shops/:shop", inner)
      .onError((_, c) => c.text("failed", 500));
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
};

const NAME = "GET /shops/:shop/orders/:id";
const SETUPS = Object.keys(APPS).flatMap((name) => [
  [name, "middleware"],
  [name, "middleware and instrumentHttp()"],
  ...(/Koa|Hono/.test(name) ? [] : [[name, "instrumentHttp()"]]),
]);

describe.each(SETUPS)("%s with %s", (name, setup) => {
  async function start() {
    if (setup.includes("instrumentHttp")) onTestFinished(instrumentHttp({ ignore: ({ incoming }) => !incoming }));
    return (await serve(await APPS[name](setup.includes("middleware")))).url;
  }

  test("gives 200 concurrent requests on kept connections one span each, and no id crosses", async () => {
    const url = await start();
    const agent = new http.Agent({ keepAlive: true, maxSockets: 20 });
    const traceOf = (id) => `1${id.padStart(31, "0")}`;
    const ids = Array.from({ length: 200 }, (_, n) => String(n));
    const ask = (id) =>
      get(`${url}/shops/s${id}/orders/${id}`, {
        agent,
        headers: { traceparent: TRACEPARENT.replace(TRACE_ID, traceOf(id)) },
      });
    expect((await Promise.all(ids.map(ask))).map(({ body }) => body)).toEqual(ids);
    const servers = await spansOf(seen, SERVER, 200);
    expect([seen.spans.length, seen.logs.length]).toEqual([400, 200]);
    for (const id of ids) {
      const server = servers.find(({ traceId }) => traceId === traceOf(id));
      const child = seen.spans.find(({ attributes }) => attributes.id === id);
      const written = seen.logs.find(({ message }) => message === id);
      expect([server.name, child.parentId, written.spanId]).toEqual([NAME, server.spanId, child.spanId]);
    }
  });

  test("names an unknown path by its method alone, and fails the span of a handler that throws", async () => {
    const url = await start();
    expect([(await get(`${url}/shops/1/nothing`)).status, (await get(`${url}/shops/1/orders/boom`)).status]).toEqual([
      404, 500,
    ]);
    const [unknown, failed] = await spansOf(seen, SERVER, 2);
    expect([unknown.name, unknown.status.code, unknown.attributes["http.route"]]).toEqual(["GET", 0, undefined]);
    expect([failed.name, failed.status.code, failed.attributes["http.route"]]).toEqual([NAME, 2, NAME.slice(4)]);
    // An older Express, and Fastify 4, show an error only to middleware.
    const publishes = name === "Fastify" ? majorOf("fastify") > 4 : name === "Express 5" && STACK !== "oldest";
    const isSeen = setup.includes("middleware") || publishes;
    expect(failed.attributes["error.type"]).toBe(isSeen ? "RangeError" : "500");
    expect(failed.events.map(({ attributes }) => attributes["exception.message"])).toEqual(isSeen ? ["boom"] : []);
  });
});

test.each([
  ["/orders/1", "/orders/:id"],
  ["/orders/cached", "/orders/*"],
  ["/shops/a", "/shops/:shop"],
  ["/other", "/*"],
])("of the Hono routes that match %s, the one that answers names it: %s", async (path, route) => {
  const shops = new Hono().onError((_, c) => c.text("failed")).get("/:shop", (c) => c.text("shop"));
  const app = new Hono()
    .use(honoTracing())
    .get("/orders/*", (c, next) => (c.req.path.endsWith("cached") ? c.text("cache") : next()))
    .get("/orders/:id", (c) => c.text(c.req.param("id")))
    .route("/shops", shops)
    .get("/*", (c) => c.text("page"));
  expect((await app.request(path)).status).toBe(200);
  expect([(await spansOf(seen, SERVER))[0].name, seen.warnings]).toEqual([`GET ${route}`, []]);
});

test("a path that a Koa app rewrites, and that no route takes, is no route", async () => {
  const rewrite = (context, next) => Object.assign(context, { routerPath: context.path }) && next();
  const app = new Koa()
    .use(koaTracing())
    .use(rewrite)
    .use(new Router().get("/a", () => {}).routes());
  await get(`${(await serve(app.callback())).url}/chosen-by-the-client`);
  expect((await spansOf(seen, SERVER))[0].name).toBe("GET");
});

test("the one hook that Fastify is given without a plugin has a name", async () => {
  onTestFinished(instrumentHttp());
  const app = await Fastify()
    .get("/", () => "ok")
    .ready();
  expect(app.printRoutes({ includeHooks: true }).match(/"\w+\(\)"/g)).toEqual(
    expect.arrayContaining(['"spanlogRoute()"']),
  );
  expect(app.printRoutes({ includeHooks: true })).not.toContain("anonymous");
});

describe("a fetch-style handler", () => {
  const request = () => new Request("https://shop.test/orders/1?a=1", { headers: { traceparent: TRACEPARENT } });

  test("runs in a server span, and gets its other arguments", async () => {
    const handler = traceHandler(async (_, { params }) => Response.json(await work(params.id)), {
      route: "/orders/[id]",
    });
    expect(await (await handler(request(), { params: { id: "1" } })).json()).toBe("1");
    const attributes = {
      "url.scheme": "https",
      "server.port": 443,
      "url.query": "a=1",
      "http.response.status_code": 200,
    };
    expect(seen.spans).toMatchObject([
      { parentId: seen.spans[1].spanId },
      { name: "GET /orders/[id]", traceId: TRACE_ID, attributes },
    ]);
  });

  test("passes on what it throws", async () => {
    await expect(traceHandler(() => work("boom"))(request())).rejects.toThrow("boom");
    expect(seen.spans[1]).toMatchObject({
      status: { code: 2, message: "boom" },
      attributes: { "error.type": "RangeError" },
    });
  });

  test("ends with its stream, of which each chunk passes at once, and then flushes in waitUntil", async () => {
    let source;
    const waits = [];
    const body = new ReadableStream({ start: (controller) => (source = controller) });
    const response = await traceHandler(() => new Response(body, { status: 201, headers: { a: "b" } }))(request(), {
      waitUntil: (work) => waits.push(work),
    });
    const reader = response.body.getReader();
    source.enqueue(new Uint8Array([1]));
    expect([(await reader.read()).value, response.status, response.headers.get("a"), seen.spans]).toEqual([
      new Uint8Array([1]),
      201,
      "b",
      [],
    ]);
    source.close();
    expect([await Promise.all(waits), seen.spans.length]).toEqual([[true], 1]);
  });

  test("behind a traced Node server adds its route to the one span", async () => {
    onTestFinished(instrumentHttp());
    const handler = traceHandler(() => new Response("ok"), { route: "/orders/[id]" });
    await get((await serve(getRequestListener(handler, { overrideGlobalObjects: false }))).url);
    expect((await spansOf(seen, SERVER)).map(({ name }) => name)).toEqual(["GET /orders/[id]"]);
  });
});

test("middleware that was given without being called says so, and hangs no request", async () => {
  const { url } = await serve(express5().set("env", "test").use(expressTracing));
  const reply = await fetch(url);
  expect([reply.status, await reply.text()]).toEqual([500, expect.stringContaining("call it: expressTracing()")]);
  for (const make of [expressErrors, fastifyTracing, koaTracing, honoTracing])
    expect(() => make({}, () => {})).toThrow(`${make.name}()`);
});
