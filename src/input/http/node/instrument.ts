import { replaceEarlierTestFile } from "../../../core/platform/node-test-files.js";
import { safely } from "../../../core/runtime/guarded.js";
import { runtime } from "../../../core/runtime/runtime.js";
import { warnOnce } from "../../../core/runtime/warn.js";
import { HTTP } from "../conventions.js";
import { traceFetch } from "../fetch.js";
import { instrument, shareSpans } from "../instrument.js";
import { spanForNext } from "../next.js";
import type { HttpOptions } from "../options.js";
import { noticeExpress } from "./express.js";
import { noticeFastify } from "./frameworks.js";
import { spanForGrpc } from "./grpc.js";
import { traceIncoming } from "./incoming.js";
import { hostTracesHttp, spanForOfficial } from "./official.js";
import { traceOutgoing } from "./outgoing.js";
import { traceUndici } from "./undici.js";

/** Bun and Deno have a `fetch` of their own. */
const isNode = !("bun" in process.versions || "deno" in process.versions);

const undoTracing = (): void => runtime.http.undo?.();

/** `wants` is asked by the names of the official instrumentations whose work this does. */
export function install(wants = (_name: "http" | "undici") => true): (() => void)[] {
  replaceEarlierTestFile("http", undoTracing);
  if (hostTracesHttp()) {
    warnOnce("instrumentHttp(): the registered OpenTelemetry SDK already traces HTTP, so spanlog leaves that to it");
    return [];
  }
  const parts = [
    ...(wants("http") ? [traceIncoming, traceOutgoing, noticeFastify, noticeExpress] : []),
    ...(wants("undici") ? [isNode ? traceUndici : traceFetch] : []),
  ];
  // A prototype may be frozen.
  return [
    ...parts.flatMap((part) => safely<ReturnType<typeof part>>(HTTP, part) ?? []),
    shareSpans(spanForOfficial, spanForGrpc, spanForNext),
  ];
}

/** Traces incoming and outgoing requests. Calling it again replaces the options. Returns the function that undoes it. */
export const instrumentHttp = (options: HttpOptions = {}): (() => void) => instrument(options, install);
