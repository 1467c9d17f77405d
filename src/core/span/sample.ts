// Decides whether a new span records, and tells back ends how many others it stands for.
import type { Attributes, Link, TraceState } from "@opentelemetry/api";
import { fallsInRatio, type RatioSampling, type Sampling } from "../config/sampler.js";
import { randomnessOf, reaches, thresholdIn, withThreshold } from "../context/threshold.js";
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

function byRatio({ ratio, threshold }: RatioSampling, { traceId, traceState }: SpanCore): Decision {
  const isKept = fallsInRatio(traceState ? randomnessOf(traceId, traceState) : traceId, ratio);
  if (traceState === undefined) return isKept ? (threshold === undefined ? KEEP : keepAt(threshold)) : SKIP;
  // `always_on` writes no threshold of its own, but the caller's is no longer true.
  if (threshold === undefined && thresholdIn(traceState) === undefined) return isKept ? KEEP : SKIP;
  return { ...(isKept ? KEEP : SKIP), traceState: withThreshold(traceState, isKept ? (threshold ?? "0") : undefined) };
}

/** A caller's threshold stays only where it explains the decision. A local parent's has been checked. */
function checked(made: Decision, core: SpanCore, followsCaller: () => boolean): Decision {
  const { traceState } = core;
  if (traceState === undefined || core.root !== core || (made.traceState ?? traceState) !== traceState) return made;
  const threshold = thresholdIn(traceState);
  if (threshold === undefined) return made;
  const isKept = made.decision === RECORD_AND_SAMPLE && core.traceFlags & SAMPLED;
  const isTrue = isKept && reaches(randomnessOf(core.traceId, traceState), threshold) && followsCaller();
  return isTrue ? made : { ...made, traceState: withThreshold(traceState, undefined) };
}

const always = (): boolean => true;

/** The core holds its parent's flags and `tracestate` at this point. */
export function sample(sampling: Sampling, core: SpanCore, start: Start): Decision {
  const inherited = core.traceFlags & SAMPLED ? KEEP : SKIP;
  const isRoot = core.parentId === null;
  if (!("shouldSample" in sampling))
    return sampling.followsParent && !isRoot ? checked(inherited, core, always) : byRatio(sampling, core);
  try {
    const { context, name, kind, links = [] } = start;
    const attributes = (attributesOf(start) ?? {}) as Attributes;
    const { decision, ...rest } = sampling.shouldSample(context, core.traceId, name, kind, attributes, links as Link[]);
    // Only its description tells that the official ParentBasedSampler keeps all that the caller has kept.
    return checked({ decision, ...rest }, core, () => /remoteParentSampled=AlwaysOn/.test(String(sampling)));
  } catch (error) {
    warnOfMisuse("the sampler", error);
    return isRoot ? KEEP : checked(inherited, core, always);
  }
}
