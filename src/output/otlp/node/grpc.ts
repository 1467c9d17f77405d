// The one gRPC call that OTLP needs, on node:http2.
import type { ClientHttp2Session, IncomingHttpHeaders } from "node:http2";
import type { Reply, Target } from "../types.js";
import { type Channel, collect, gunzipped, secureOptions } from "./channel.js";

export const PATHS = {
  spans: "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
  logs: "/opentelemetry.proto.collector.logs.v1.LogsService/Export",
  metrics: "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
};
export const PREFIX_BYTES = 5;

export function framed(message: Uint8Array, gzip: boolean): Buffer {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix[0] = gzip ? 1 : 0;
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

/** `said` is the headers and trailers together. Nothing, if the call was cut off before its status. */
function replyOf(said: IncomingHttpHeaders, data: Buffer): Reply | undefined {
  const contentType = said["content-type"] ?? "";
  const status = said[":status"] === undefined ? undefined : Number(said[":status"]);
  if (said["grpc-status"] === undefined) {
    const isPlainHttp = status !== undefined && (status !== 200 || !contentType.includes("grpc"));
    return isPlainHttp ? { status, contentType, retryAfter: said["retry-after"], body: data } : undefined;
  }
  const grpcStatus = Number(said["grpc-status"]);
  const grpcMessage = process.getBuiltinModule("node:querystring").unescape(String(said["grpc-message"] ?? ""));
  const message = data[0] === 1 ? gunzipped(data.subarray(PREFIX_BYTES)) : data.subarray(PREFIX_BYTES);
  const body = grpcStatus === 0 ? message : Buffer.from(String(said["grpc-status-details-bin"] ?? ""), "base64");
  return { grpcStatus, grpcMessage, contentType: "application/grpc", body };
}

/** gRPC's status for an HTTP/2 error: REFUSED_STREAM, CANCEL, ENHANCE_YOUR_CALM and INADEQUATE_SECURITY; else INTERNAL. */
const RESET_STATUSES: Record<number, number> = { 7: 14, 8: 1, 11: 8, 12: 7 };

const replyOfReset = (code = 0): Reply => ({
  grpcStatus: RESET_STATUSES[code] ?? 13,
  grpcMessage: `the server reset the stream with code ${code}`,
  contentType: "application/grpc",
  body: new Uint8Array(),
});

export function grpcChannel(target: Target): Channel {
  let session: ClientHttp2Session | undefined;
  let lastError: unknown;

  function connected(): ClientHttp2Session {
    if (session && !session.closed && !session.destroyed) return session;
    session = process.getBuiltinModule("node:http2").connect(target.url, secureOptions(target));
    session.on("error", (error) => (lastError = error)).unref();
    return session;
  }

  const fixed = {
    ":method": "POST",
    ":path": PATHS[target.signal],
    "content-type": "application/grpc",
    te: "trailers",
    ...(target.gzip && { "grpc-encoding": "gzip" }),
    ...(target.timeout < 1e8 && { "grpc-timeout": `${Math.ceil(target.timeout)}m` }),
  };

  return {
    close: () => session?.destroy(),
    post: (body, headers, signal) =>
      new Promise((resolve, reject) => {
        const used = connected();
        lastError = undefined;
        const stream = used.request({ ...headers, ...fixed });
        const said: IncomingHttpHeaders = {};
        const read = collect(stream);
        // A connection that has stalled once is not trusted with the next call.
        signal.onabort = () => used.destroy(signal.reason);
        stream.on("response", (more) => Object.assign(said, more));
        stream.on("trailers", (more) => Object.assign(said, more));
        stream.on("error", (error) => (lastError = error));
        // A server that refuses early may never read the rest.
        stream.on("end", () => stream.destroy());
        stream.on("close", () => {
          const wasReset =
            (lastError as NodeJS.ErrnoException)?.code === "ERR_HTTP2_STREAM_ERROR" && !used.destroyed && !used.closed;
          const reply = replyOf(said, read()) ?? (wasReset ? replyOfReset(stream.rstCode) : undefined);
          if (reply) resolve(reply);
          else reject(lastError ?? new Error("the HTTP2 stream closed without a gRPC status"));
        });
        stream.end(framed(body, target.gzip));
      }),
  };
}
