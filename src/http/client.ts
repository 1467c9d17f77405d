// The span of an outgoing request, whatever sends it.

import { settings } from "../config/settings.js";
import { activeContext } from "../context/active.js";
import { isSuppressed } from "../context/context.js";
import { inject } from "../context/propagation.js";
import { bareHost } from "../helpers/host-name.js";
import { reasonOf } from "../helpers/text.js";
import type { SpanlogSpan } from "../logger/logger.js";
import { CLIENT } from "../record/types.js";
import { errorType, markFailed, startHttpSpan } from "./conventions.js";
import { isIgnored, mayPropagateTo } from "./options.js";

export interface Call {
  span: SpanlogSpan;
  /** The trace headers to send. */
  headers: Record<string, string>;
  query: string;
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
  return { span, query: url.search, headers: mayPropagateTo(url, ownOrigin) ? inject({}, span) : {} };
}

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

/** An abort is the caller's own choice, unless a timeout made it. axios and got have a code for theirs. */
export function noteFailure({ span }: Call, error: unknown, isAbort = false): void {
  const { name, cause, code, config } = Object(error) as Error & { code?: unknown; config?: { signal?: AbortSignal } };
  const failure = name === "AbortError" ? cause : (code === "ERR_CANCELED" && config?.signal?.reason) || error;
  const wasChosen = isAbort || name === "AbortError" || code === "ERR_CANCELED" || code === "ERR_ABORTED";
  if (wasChosen && (failure as Error | undefined)?.name !== "TimeoutError") return;
  span.recordException(failure);
  markFailed(span, errorType(failure), reasonOf(failure));
}
