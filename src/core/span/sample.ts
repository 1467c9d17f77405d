// Decides whether a new span records, and tells back ends how many others it stands for.
import type { Attributes, Link, TraceState } from "@opentelemetry/api";
import { fallsInRatio, type RatioSampling, type Sampling } from "../config/sampler.js";
import { parseTraceState } from "../context/tracestate.js";
import { remembered } from "../helpers/remembered.js";
import { SAMPLED } from "../record/types.js";
import { warnOfMisuse } from "../runtime/warn.js";
import type { SpanCore } from "./core.js";
import { attributesOf, type Start } from "./request.js";

// OpenTelemetry's SamplingDecision.
export const DROP = 0;
export const RECORD = 1;
export const RECORD_AND_SAMPLE = 2;

export interface Decision {
  decision: number;
  attributes?: Readonly<Attributes> | undefined;
  traceState?: TraceState | undefined;
}

const KEEP: Decision = { decision: RECORD_AND_SAMPLE };
const SKIP: Decision = { decision: DROP };

const keepAt = /* @__PURE__ */ remembered(
  (threshold): Decision => ({ ...KEEP, traceState: parseTraceState(`ot=th:${threshold}`) }),
);

/** OpenTelemetry's member of `tracestate` may bring randomness, `rv`, in place of the trace id's. */
function byRatio({ ratio, threshold }: RatioSampling, { traceId, traceState }: SpanCore): Decision {
  if (threshold === undefined) return ratio >= 1 ? KEEP : SKIP;
  if (traceState === undefined) return fallsInRatio(traceId, ratio) ? keepAt(threshold) : SKIP;
  const others = (traceState.get("ot") ?? "").split(";").filter((part) => part !== "" && !part.startsWith("th:"));
  const isKept = fallsInRatio(others.find((part) => /^rv:[\da-f]{14}$/.test(part)) ?? traceId, ratio);
  const value = (isKept ? [`th:${threshold}`, ...others] : others).join(";");
  return { ...(isKept ? KEEP : SKIP), traceState: value ? traceState.set("ot", value) : traceState.unset("ot") };
}

/** The core holds its parent's flags and `tracestate` at this point. */
export function sample(sampling: Sampling, core: SpanCore, start: Start): Decision {
  const inherited = core.traceFlags & SAMPLED ? KEEP : SKIP;
  const isRoot = core.parentId === null;
  if (!("shouldSample" in sampling)) return sampling.followsParent && !isRoot ? inherited : byRatio(sampling, core);
  try {
    const { context, name, kind, links = [] } = start;
    const attributes = (attributesOf(start) ?? {}) as Attributes;
    const { decision, ...rest } = sampling.shouldSample(context, core.traceId, name, kind, attributes, links as Link[]);
    return { decision, ...rest };
  } catch (error) {
    warnOfMisuse("the sampler", error);
    return isRoot ? KEEP : inherited;
  }
}
