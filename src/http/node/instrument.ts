import { warnOnce } from "../../runtime/warn.js";
import { traceFetch } from "../fetch.js";
import { instrument } from "../instrument.js";
import type { HttpOptions } from "../options.js";
import { noticeExpress } from "./express-routes.js";
import { noticeFastify } from "./frameworks.js";
import { traceIncoming } from "./incoming.js";
import { hostTracesHttp, shareSpansWithOfficial } from "./official.js";
import { traceOutgoing } from "./outgoing.js";
import { traceUndici } from "./undici.js";

function install(): (() => void)[] {
  // Their servers and their `fetch` are their own, and publish to none of Node's channels.
  if ("bun" in process.versions || "deno" in process.versions) return [traceFetch()];
  if (hostTracesHttp()) {
    warnOnce("instrumentHttp(): the registered OpenTelemetry SDK already traces HTTP, so spanlog leaves that to it");
    return [];
  }
  return [
    ...traceIncoming(),
    ...traceOutgoing(),
    ...traceUndici(),
    ...noticeFastify(),
    noticeExpress(),
    shareSpansWithOfficial(),
  ];
}

/** Traces incoming and outgoing requests. Calling it again replaces the options. Returns the function that undoes it. */
export const instrumentHttp = (options: HttpOptions = {}): (() => void) => instrument(options, install);
