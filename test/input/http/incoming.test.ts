import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { activeSpan, createLogger } from "spanlog";
import { instrumentHttp } from "spanlog/http";
import { describe, expect, test } from "vitest";
import { createCertificates } from "../../support/certificates.js";
import { sleep } from "../../support/child.js";
import { listen } from "../../support/collector.js";
import { CLIENT, get, SERVER, serve, spansOf, TRACE_ID, TRACEPARENT } from "../../support/http.js";
import { echo, useHttpTracing } from "../../support/http-tracing.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");
useHttpTracing();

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

  describe.each([
    ["a 500", "500", (response) => response.writeHead(500).end()],
    ["a closed connection", "aborted", (response) => response.destroy()],
  ])("that the app has failed keeps the app's reason after %s,", (_, ending, end) => {
    test.each([
      ["from an error", "RangeError", (span) => span.fail(new RangeError("no stock"))],
      ["from a status", ending, (span) => span.setStatus({ code: 2, message: "no stock" })],
    ])("%s", async (_, type, fail) => {
      const { port } = await serve((_, response) => end(response, fail(activeSpan())));
      rawRequest(port, ["GET / HTTP/1.1", "Host: x", "", ""]);
      const { status, attributes } = await oneSpan(SERVER);
      expect([status, attributes["error.type"]]).toEqual([{ code: 2, message: "no stock" }, type]);
    });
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
