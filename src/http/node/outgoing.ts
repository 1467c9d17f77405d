// Requests made with node:http and node:https.
import type { ClientRequest, IncomingMessage } from "node:http";
import { type Call, noteFailure, notePeer, noteStatus, replaces, startCall, withTraceHeaders } from "../client.js";
import { markFailed } from "../conventions.js";
import { intercept, subscribe } from "./hooks.js";

/** Null for a request that is not traced. */
const calls = new WeakMap<ClientRequest, Call | null>();

function urlOf(request: ClientRequest, headers: unknown): URL | undefined {
  const listed = Array.isArray(headers) ? headers.flat() : [];
  const at = listed.findIndex((name, index) => index % 2 === 0 && /^host$/i.test(name));
  const host = request.getHeader("host") ?? (at < 0 ? request.host : listed[at + 1]);
  // A request to a proxy names the whole URL. Joined as text, since `//a` is a path here and not a host.
  const { path } = request;
  const address = /^https?:\/\//.test(path) ? path : `${request.protocol}//${host}${path.startsWith("/") ? path : ""}`;
  return URL.canParse(address) ? new URL(address) : undefined;
}

function watch(request: ClientRequest, call: Call): void {
  let failure: unknown;
  let timedOut = false;
  // Unlike an "error" listener, this one leaves an unhandled error unhandled.
  request.on(process.getBuiltinModule("node:events").errorMonitor, (error) => (failure = error));
  request.on("timeout", () => (timedOut = true));
  request.prependOnceListener("close", () => {
    const { res: response, socket } = request as ClientRequest & { res?: IncomingMessage };
    // Node reports the caller's own `destroy()` as a reset too, but then the peer has neither closed nor failed.
    const isOwnChoice = !socket?.readableEnded && !socket?.errored;
    const isReset = failure === undefined || (failure as NodeJS.ErrnoException).code === "ECONNRESET";
    if (!response?.complete) {
      if (!isReset || !isOwnChoice)
        noteFailure(call, failure ?? response?.errored ?? new Error("the reply was cut short"));
      else if (timedOut) markFailed(call.span, "timeout");
    }
    call.span.end();
  });
}

function callFor(request: ClientRequest, headers?: unknown): Call | null {
  let call = calls.get(request);
  if (call !== undefined) return call;
  const url = urlOf(request, headers);
  call = (url && startCall(request.method, url)) ?? null;
  calls.set(request, call);
  if (call) watch(request, call);
  return call;
}

function addHeaders(request: ClientRequest, args: unknown[]): void {
  const headers = args[1];
  const call = callFor(request, headers);
  if (!call) return;
  if (Array.isArray(headers)) {
    args[1] = withTraceHeaders(call, Array.isArray(headers[0]) ? headers.flat() : headers);
    return;
  }
  for (const name of request.getHeaderNames()) if (replaces(call, name)) request.removeHeader(name);
  for (const [name, value] of Object.entries(call.headers)) request.setHeader(name, value);
  args[1] ??= request.getHeaders();
}

export function traceOutgoing(): (() => void)[] {
  return [
    // Since Node 22.12. Before, the span starts at the first write.
    subscribe<{ request: ClientRequest }>("http.client.request.created", ({ request }) => callFor(request)),
    // Every channel on Node 20 comes after the headers are fixed, and this method is where that happens.
    intercept(process.getBuiltinModule("node:http").ClientRequest.prototype, "_storeHeader", addHeaders),
    subscribe<{ request: ClientRequest; response: IncomingMessage }>("http.client.response.finish", (message) => {
      const { request, response } = message;
      const call = calls.get(request);
      if (!call || response.statusCode === undefined || response.statusCode < 200) return;
      noteStatus(call, response.statusCode);
      notePeer(call, response.socket);
      call.span.setAttribute("network.protocol.version", response.httpVersion);
      response.prependOnceListener("end", () => call.span.end());
    }),
  ];
}
