// For `OTEL_LOG_LEVEL=debug`: prints what is traced, by what, and what is not and why.
import { envFlag, envString } from "../core/config/variables.js";
import { outermost } from "../core/context/active.js";
import { spanIn } from "../core/context/context.js";
import { SAMPLED } from "../core/record/types.js";
import { inform } from "../core/runtime/warn.js";
import { hostTracesHttp } from "../input/http/official/sharing.js";

const TURNED_OFF = "not traced, since an OTEL_NODE_…_INSTRUMENTATIONS variable says so";

function inheritedTrace(): string[] {
  const ids = spanIn(outermost())?.spanContext();
  if (ids === undefined) return [];
  const fate = ids.traceFlags & SAMPLED ? "" : ", which is not sampled";
  return [`TRACEPARENT is set, so work that starts no trace of its own is in ${ids.traceId}${fate}`];
}

export function printCoverage(wants: (name: string) => boolean, libraries: () => string[]): void {
  if (!/^(debug|verbose|all)$/i.test(envString("OTEL_LOG_LEVEL") ?? "")) return;
  if (!process.getBuiltinModule("node:worker_threads").isMainThread) return;
  const state = (name: string) =>
    hostTracesHttp() ? "left to the registered OpenTelemetry SDK" : wants(name) ? "traced by spanlog" : TURNED_OFF;
  const lines = envFlag("OTEL_SDK_DISABLED")
    ? ["nothing is traced, since OTEL_SDK_DISABLED is true"]
    : [`HTTP and gRPC servers, and node:http requests: ${state("http")}`, `fetch: ${state("undici")}`, ...libraries()];
  for (const line of [...lines, ...inheritedTrace()]) inform(line);
}
