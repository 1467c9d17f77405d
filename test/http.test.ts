import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { text } from "node:stream/consumers";
import { activeSpan, createLogger } from "spanlog";
import { instrumentHttp } from "spanlog/http";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { createCertificates } from "./support/certificates.js";
import { run, sleep } from "./support/child.js";
import { freePort, listen, startCollector } from "./support/collector.js";
import { CLIENT, get, SERVER, serve, spansOf, TRACE_ID, TRACEPARENT } from "./support/http.js";
import { useRecorder } from "./support/recording.js";

const seen = useRecorder();
const log = createLogger("app");
let undo;
beforeEach(() => {
  undo = instrumentHttp();
});
afterEach(() => undo());

const echo = () => serve((request, response) => response.end(JSON.stringify(request.headers)));
const oneSpan = async (kind) => (await spansOf(seen, kind))[0];

function rawRequest(port, lines) {
  const socket = net.connect(port, "127.0.0.1").on("error", () => {});
  socket.write(lines.join("\r\n"));
  return socket;
}

describe("an incoming request", () => {
  test("continues the caller's trace, with the conventions' attributes and no secret of the query", async () => {
    const { port } = await serve((_, response) => response.end(log.info("handling")));
    const head = [
      "GET /a/1?q=1&sig=abc&token=t HTTP/1.1",
      "Host: shop.test:81",
      "User-Agent: ua",
      "X-Forwarded-For: 10.1.1.1, 10.2.2.2",
    ];
    rawRequest(port, [...head, `TraceParent: ${TRACEPARENT}`, "", ""]);
    const span = await oneSpan(SERVER);
    expect(span).toMatchObject({
      name: "GET",
      traceId: TRACE_ID,
      parentId: "b7ad6b7169203331",
      remoteParent: true,
      status: { code: 0 },
    });
    expect(span.attributes).toEqual({
      "http.request.method": "GET",
      "http.response.status_code": 200,
      "url.scheme": "http",
      "url.path": "/a/1",
      "url.query": "q=1&sig=REDACTED&token=REDACTED",
      "server.address": "shop.test",
      "server.port": 81,
      "client.address": "10.1.1.1",
      "network.peer.address": "127.0.0.1",
      "network.peer.port": expect.any(Number),
      "network.protocol.version": "1.1",
      "user_agent.original": "ua",
    });
    expect(seen.logs[0].spanId).toBe(span.spanId);
  });

  test.each([
    [404, 0, 2],
    [503, 2, 2],
  ])("with status %i has span status %i on the server and %i on the client", async (status, server, client) => {
    await get((await serve((_, response) => response.writeHead(status).end())).url);
    expect([(await oneSpan(SERVER)).status, (await oneSpan(CLIENT)).status]).toEqual([
      { code: server },
      { code: client },
    ]);
    expect((await oneSpan(CLIENT)).attributes["error.type"]).toBe(String(status));
  });

  test("with an unknown method is named HTTP", async () => {
    await get((await echo()).url, { method: "PURGE" });
    const attributes = { "http.request.method": "_OTHER", "http.request.method_original": "PURGE" };
    expect(await oneSpan(SERVER)).toMatchObject({ name: "HTTP", attributes });
  });

  test("has its span active in its end event, and leaves nothing to the next one on its socket", async () => {
    const { port } = await serve((request, response) => {
      log.span("never ended");
      request.resume().on("end", () => response.end(log.info(request.url)));
    });
    const socket = rawRequest(port, ["POST /first HTTP/1.1", "Host: x", "Content-Length: 1", "", ""]);
    await sleep(20);
    socket.write("xGET /second HTTP/1.1\r\nHost: x\r\n\r\nGET /third HTTP/1.1\r\nHost: x\r\n\r\n");
    const spans = await spansOf(seen, SERVER, 3);
    const traceOf = (path) => spans.find(({ attributes }) => attributes["url.path"] === path).traceId;
    expect([spans.map(({ parentId }) => parentId), new Set(spans.map(({ traceId }) => traceId)).size]).toEqual([
      [null, null, null],
      3,
    ]);
    expect(seen.logs.map(({ traceId }) => traceId)).toEqual(seen.logs.map(({ message }) => traceOf(message)));
  });

  test("whose client hangs up ends once, marked so, with no status 200, as does one waiting behind it", async () => {
    const responses = [];
    const { port } = await serve((_, response) => responses.push(response) === 2 && socket.destroy());
    const socket = rawRequest(port, ["GET / HTTP/1.1", "Host: x", "", "GET / HTTP/1.1", "Host: x", "", ""]);
    await spansOf(seen, SERVER, 2);
    for (const response of responses) response.end("too late");
    await sleep(10);
    const marked = { status: { code: 2 }, attributes: { "error.type": "aborted", "http.response.aborted": true } };
    expect(seen.spans).toMatchObject([marked, marked]);
    expect(seen.spans.map(({ attributes }) => attributes["http.response.status_code"])).toEqual([undefined, undefined]);
  });

  test("for server-sent events lasts until the stream ends, which the client may do without a failure", async () => {
    const { url } = await serve((_, response) =>
      response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n"),
    );
    const request = http.get(url);
    const [response] = await once(request, "response");
    await once(
      response.on("error", () => {}),
      "data",
    );
    await sleep(20);
    expect(seen.spans).toEqual([]);
    request.destroy();
    expect(await oneSpan(SERVER)).toMatchObject({
      status: { code: 0 },
      attributes: { "http.response.status_code": 200 },
    });
    expect((await oneSpan(CLIENT)).status).toEqual({ code: 0 });
  });

  test("over TLS", async () => {
    const { ca, server } = createCertificates();
    const { port } = await listen(https.createServer(server, (_, response) => response.end()));
    await get(`https://localhost:${port}/`, { ca: ca.cert }, https);
    const [served, called] = [await oneSpan(SERVER), await oneSpan(CLIENT)];
    expect([served.attributes["url.scheme"], served.parentId]).toEqual(["https", called.spanId]);
    expect(called.attributes["url.full"]).toBe(`https://localhost:${port}/`);
  });

  test.each([
    [
      "streams",
      (server) =>
        server.on("stream", (stream) =>
          stream.resume().on("end", () => {
            stream.respond({ ":status": 201 });
            stream.end(log.info("x"));
          }),
        ),
    ],
    [
      "requests",
      (server) =>
        server.on("request", (request, response) =>
          request.resume().on("end", () => response.writeHead(201).end(log.info("x"))),
        ),
    ],
  ])("over HTTP/2, with the API of %s", async (_, handle) => {
    instrumentHttp({ requestId: true });
    const session = http2.connect((await listen(handle(http2.createServer()))).url);
    const ask = async (id) => {
      const stream = session.request({
        ":method": "POST",
        ":path": "/a",
        traceparent: TRACEPARENT.replace("0af7", id),
        "x-request-id": id,
      });
      setTimeout(() => stream.end("body"), 10);
      return (await once(stream.resume(), "response"))[0]["x-request-id"];
    };
    expect(await Promise.all([ask("aaaa"), ask("bbbb")])).toEqual(["aaaa", "bbbb"]);
    const spans = await spansOf(seen, SERVER, 2);
    session.close();
    expect(spans[0]).toMatchObject({
      name: "POST",
      status: { code: 0 },
      attributes: { "http.response.status_code": 201, "network.protocol.version": "2" },
    });
    expect(seen.logs.map(({ traceId, fields }) => traceId.slice(0, 4) + fields.requestId)).toEqual([
      "aaaaaaaa",
      "bbbbbbbb",
    ]);
  });
});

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

describe("options", () => {
  test.each([[["/health*"]], [[/^\/health/g]], [({ incoming, path }) => incoming && path === "/healthz"]])(
    "an ignored request leaves no spans, nor do its children, and its logs stay: %s",
    async (ignore) => {
      instrumentHttp({ ignore });
      const { url } = await serve((request, response) => log.withSpan("db", () => response.end(log.info(request.url))));
      for (const path of ["/healthz", "/healthz?a", "/other"]) await get(url + path);
      await spansOf(seen, SERVER);
      expect(seen.spans.filter(({ kind }) => kind !== CLIENT).map(({ name }) => name)).toEqual(["app:db", "GET"]);
      expect(seen.logs).toHaveLength(3);
    },
  );

  test("a request id is taken or made, and is on the logs, the span, the reply and the request's line", async () => {
    instrumentHttp({ requestId: "X-Id", log: true });
    const { url } = await serve((request, response) =>
      response.writeHead(request.url === "/bad" ? 500 : 200).end(log.info("x")),
    );
    const given = await get(`${url}/a?token=t`, { headers: { "x-id": "r-1" } });
    const made = await get(`${url}/bad`, { headers: { "x-id": "<script> x" } });
    const [span] = await spansOf(seen, SERVER, 2);
    expect([given.headers["x-id"], span.attributes.requestId, made.headers["x-id"]]).toEqual([
      "r-1",
      "r-1",
      expect.stringMatching(/^\w{32}$/),
    ]);
    expect(seen.logs).toMatchObject([
      { message: "x", fields: { requestId: "r-1" } },
      {
        name: "http",
        level: "info",
        message: "GET /a 200",
        spanId: span.spanId,
        fields: { status: 200, requestId: "r-1", duration: expect.any(Number) },
      },
      { message: "x", fields: { requestId: made.headers["x-id"] } },
      { level: "error", message: "GET /bad 500" },
    ]);
  });

  test("a wrong one is named, and a function that throws costs no request", async () => {
    expect(() => instrumentHttp({ ignore: "/health" })).toThrow('"ignore" must be a list');
    instrumentHttp({ ignore: () => JSON.parse("") });
    expect((await get((await echo()).url)).status).toBe(200);
    expect([seen.warnings, activeSpan()]).toEqual([[expect.stringContaining("HTTP tracing failed")], undefined]);
  });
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
