// The span of an outgoing request, whatever sends it.
import { settings } from "../config/settings.js";
import { activeContext } from "../context/active.js";
import { isSuppressed } from "../context/context.js";
import { inject } from "../context/propagation.js";
import type { SpanlogSpan } from "../logger/logger.js";
import { bareHost } from "../platform/host-name.js";
import { reasonOf } from "../platform/warn.js";
import { CLIENT, errorType, markFailed, startHttpSpan } from "./conventions.js";
import { isIgnored, mayPropagateTo } from "./options.js";

export interface Call {
  span: SpanlogSpan;
  /** The trace headers to send, in place of any of the same names. */
  headers: Record<string, string>;
}

export function startCall(method: string, url: URL, ownOrigin?: string): Call | undefined {
  const context = activeContext();
  const host = bareHost(url.hostname);
  if (isSuppressed(context) || isIgnored({ incoming: false, method, host, path: url.pathname })) return undefined;
  const span = startHttpSpan(CLIENT, method, context, {
    "http.request.method": method,
    "url.full": settings().policy.url(url.href),
    "server.address": host,
    "server.port": Number(url.port || (url.protocol === "https:" ? 443 : 80)),
  });
  return { span, headers: mayPropagateTo(url, ownOrigin) ? inject({}, span) : {} };
}

/** A forwarded tracestate belongs to the traceparent that came with it. */
export const replaces = ({ headers }: Call, name: string): boolean =>
  Object.hasOwn(headers, name.toLowerCase()) || (name.toLowerCase() === "tracestate" && "traceparent" in headers);

/** For headers as `[name, value, name, value]`. */
export const withTraceHeaders = (call: Call, list: unknown[]): unknown[] => [
  ...list.filter((_, index) => !replaces(call, String(list[index - (index % 2)]))),
  ...Object.entries(call.headers).flat(),
];

export function noteStatus({ span }: Call, status: number): void {
  span.setAttribute("http.response.status_code", status);
  if (status >= 400) markFailed(span, String(status));
}

export function notePeer(
  { span }: Call,
  socket: { remoteAddress?: string | undefined; remotePort?: number | undefined },
): void {
  span.setAttribute("network.peer.address", socket.remoteAddress);
  span.setAttribute("network.peer.port", socket.remotePort);
}

/** An abort is the caller's own choice, unless a timeout made it. */
export function noteFailure({ span }: Call, error: unknown): void {
  const { name, cause } = Object(error) as Error;
  if (name === "AbortError" && (cause as Error | undefined)?.name !== "TimeoutError") return;
  const failure = name === "AbortError" ? cause : error;
  span.recordException(failure);
  markFailed(span, errorType(failure), reasonOf(failure));
}
