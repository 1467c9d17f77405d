// Requests made with `fetch`, or with undici, on which it is built.
import type { Socket } from "node:net";
import { type Call, noteFailure, notePeer, noteStatus, startCall, withTraceHeaders } from "../client.js";
import { subscribe } from "./hooks.js";

interface UndiciRequest {
  origin: string | URL;
  path: string;
  method: string;
  upgrade: string | null;
  /** Text before undici 6. */
  headers: unknown[] | string;
}

interface Message {
  request: UndiciRequest;
  response: { statusCode: number };
  socket: Socket & { alpnProtocol?: string };
  error: unknown;
}

const calls = new WeakMap<UndiciRequest, Call>();

function start({ request }: Message): void {
  // No channel tells when these end.
  if (request.upgrade || request.method === "CONNECT") return;
  const address = request.path.startsWith("/")
    ? String(request.origin).replace(/\/$/, "") + request.path
    : request.path;
  const call = URL.canParse(address) ? startCall(request.method, new URL(address)) : undefined;
  if (call === undefined) return;
  calls.set(request, call);
  if (Array.isArray(request.headers)) request.headers = withTraceHeaders(call, request.headers);
  else {
    const list = request.headers.split("\r\n").flatMap((line) => (line ? line.split(/: (.*)/, 2) : []));
    request.headers = withTraceHeaders(call, list).reduce<string>(
      (text, part, n) => text + part + (n % 2 ? "\r\n" : ": "),
      "",
    );
  }
}

const onCall = (name: string, listener: (call: Call, message: Message) => void): (() => void) =>
  subscribe<Message>(name, (message) => {
    const call = calls.get(message.request);
    if (call) listener(call, message);
  });

export const traceUndici = (): (() => void)[] => [
  subscribe("undici:request:create", start),
  onCall("undici:client:sendHeaders", (call, { socket }) => {
    notePeer(call, socket);
    call.span.setAttribute("network.protocol.version", socket.alpnProtocol === "h2" ? "2" : "1.1");
  }),
  onCall("undici:request:headers", (call, { response }) => noteStatus(call, response.statusCode)),
  onCall("undici:request:trailers", (call) => call.span.end()),
  onCall("undici:request:error", (call, { error }) => {
    noteFailure(call, error);
    call.span.end();
  }),
];
