// Requests to node:http, node:https and node:http2 servers.
import type { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { Context } from "@opentelemetry/api";
import { storage } from "../../context/active.js";
import { Exchange } from "../server.js";
import { intercept, subscribe } from "./hooks.js";

const EXCHANGE = Symbol.for("spanlog.exchange");
type Marked = { [EXCHANGE]?: Exchange; stream?: Marked };

/** An HTTP/2 request is known by its stream. */
export const exchangeOf = (request: object): Exchange | undefined =>
  (request as Marked)[EXCHANGE] ?? (request as Marked).stream?.[EXCHANGE];

/** A request's events come from its connection, and would run in that one's context. `closed` comes after "close". */
function emitIn(context: Context, emitter: EventEmitter, closed: () => void): void {
  const { emit } = emitter;
  emitter.emit = function (this: EventEmitter, ...args: [string, ...unknown[]]) {
    const store = storage();
    try {
      const isNeeded = this.listenerCount(args[0]) > 0 && store.get() !== context;
      return isNeeded ? store.run(context, () => emit.apply(this, args)) : emit.apply(this, args);
    } finally {
      if (args[0] === "close") closed();
    }
  };
}

export function startExchange(request: IncomingMessage, response: ServerResponse): Exchange {
  const { headers, socket } = request;
  const exchange = new Exchange({
    method: request.method ?? "",
    target: (request as { originalUrl?: string }).originalUrl ?? request.url ?? "",
    scheme: (socket as { encrypted?: boolean } | undefined)?.encrypted ? "https" : "http",
    authority: headers.host ?? (headers[":authority"] as string | undefined),
    headers,
    version: request.httpVersionMajor === 2 ? "2" : request.httpVersion,
    peer: socket,
  });
  (request as Marked)[EXCHANGE] = exchange;
  if (exchange.requestId && !response.headersSent) response.setHeader(...exchange.requestId);

  function end(): void {
    if (response.writableFinished ?? response.writableEnded) exchange.end(response.statusCode);
    else {
      // Headers given to `writeHead` are kept only as text.
      const contentType = response.getHeader("content-type") ?? (response as { _header?: string })._header;
      exchange.end(response.headersSent ? response.statusCode : undefined, { contentType });
    }
  }
  emitIn(exchange.context, response, end);
  // A pipelined request's response gets no "close" if the connection ends before its turn.
  emitIn(exchange.context, request, () => !response.socket && socket?.destroyed && end());
  return exchange;
}

function startStream(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Exchange {
  const exchange = new Exchange({
    method: headers[":method"] ?? "",
    target: headers[":path"] ?? "",
    scheme: headers[":scheme"] ?? "http",
    authority: headers[":authority"] ?? headers.host,
    headers,
    version: "2",
    peer: stream.session?.socket,
  });
  (stream as Marked)[EXCHANGE] = exchange;
  const { requestId } = exchange;
  if (requestId) {
    const { respond } = stream;
    const withId = (given: unknown) =>
      Array.isArray(given) ? given : { [requestId[0]]: requestId[1], ...(given as object) };
    stream.respond = (given, options) => respond.call(stream, withId(given) as OutgoingHttpHeaders, options);
  }
  emitIn(exchange.context, stream, () => {
    const { ":status": status, "content-type": contentType } = stream.sentHeaders ?? {};
    const isWhole = status !== undefined && !stream.aborted && !stream.rstCode;
    exchange.end(status === undefined ? undefined : Number(status), isWhole ? undefined : { contentType });
  });
  return exchange;
}

/** Both hooks run just ahead of the server's listeners, in the same callback, so the context can simply be entered. */
export function traceIncoming(): (() => void)[] {
  const enter = ({ context }: Exchange) => storage().enter?.(context);
  return [
    subscribe<{ request: IncomingMessage; response: ServerResponse }>("http.server.request.start", (message) =>
      enter(startExchange(message.request, message.response)),
    ),
    // Node 20 has no channel for HTTP/2.
    intercept(process.getBuiltinModule("node:net").Server.prototype, "emit", (_, [event, stream, headers]) => {
      if (event !== "stream" || typeof (stream as ServerHttp2Stream | undefined)?.respond !== "function") return;
      enter(startStream(stream as ServerHttp2Stream, headers as IncomingHttpHeaders));
    }),
  ];
}
