// An OTLP server whose behaviour a test can script. The real Collector is in test/interop.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { atEnd } from "./child.js";
import { decode, metricsOf, recordsOf } from "./otlp.js";

export async function listen(server, port = 0) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(port, "127.0.0.1"), "listening");
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  atEnd(close);
  return { port: server.address().port, url: `http://127.0.0.1:${server.address().port}`, sockets, close };
}

/**
 * A port that refuses connections until a server asks for it by number. An accepted connection stays open on it:
 * a port that is wholly free may go to the next `listen(0)`, and that test's collector would get this one's records.
 */
export async function freePort() {
  const server = net.createServer();
  const { port } = await listen(server);
  const holder = net.connect(port, "127.0.0.1").on("error", () => {});
  atEnd(() => holder.destroy());
  await once(server, "connection");
  server.close();
  return port;
}

function decodeBody(request, raw) {
  const isGrpc = request.httpVersion === "2.0";
  const packed = isGrpc ? raw[0] === 1 : request.headers["content-encoding"] === "gzip";
  const body = isGrpc ? raw.subarray(5) : raw;
  const bytes = packed ? gunzipSync(body) : body;
  const isJson = request.headers["content-type"] === "application/json";
  // Metrics are read only as JSON, since proto/ does not have them.
  if (/metrics/i.test(request.url))
    return { signal: "metrics", bytes, packed, records: isJson ? metricsOf(JSON.parse(bytes)) : [] };
  const signal = /logs/i.test(request.url) ? "logs" : "spans";
  const type = signal === "logs" ? "ExportLogsServiceRequest" : "ExportTraceServiceRequest";
  return { signal, bytes, packed, records: recordsOf(isJson ? JSON.parse(bytes) : decode(type, bytes)) };
}

export function grpcReply(response, status, trailers = {}, message = Buffer.alloc(0)) {
  response.writeHead(200, { "content-type": "application/grpc" });
  response.addTrailers({ "grpc-status": status, ...trailers });
  const prefix = Buffer.alloc(5);
  prefix.writeUInt32BE(message.length, 1);
  return response.end(Buffer.concat([prefix, message])) ?? true;
}

/** `intercept(request, response)` may return true to say that it has dealt with the request, which is then not kept. */
export async function startCollector({ intercept, grpc, tls, port } = {}) {
  const seen = { spans: [], logs: [], metrics: [], requests: [] };
  async function handle(incoming, response) {
    const raw = await buffer(incoming).catch(() => undefined);
    if (!raw || incoming.aborted) return;
    const { url, headers, socket } = incoming;
    const request = { url, headers, socket, at: Date.now(), index: seen.requests.length, ...decodeBody(incoming, raw) };
    seen.requests.push(request);
    if (await intercept?.(request, response)) return;
    for (const record of request.records) seen[request.signal].push(record);
    if (grpc) grpcReply(response, 0);
    else response.writeHead(200, { "content-type": headers["content-type"] }).end();
  }
  const plain = () => (grpc ? http2.createServer(handle) : http.createServer(handle));
  const secure = () => (grpc ? http2.createSecureServer(tls, handle) : https.createServer(tls, handle));
  const listening = await listen(tls ? secure() : plain(), port);
  const url = tls ? `https://localhost:${listening.port}` : listening.url;
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: url, ...(grpc && { OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" }) };
  return { ...seen, ...listening, url, env, span: (name) => seen.spans.find((span) => span.name === name) };
}
