// Spans' durations, in whichever `MeterProvider` is global.
import type { Attributes, Histogram, MeterProvider, Span } from "@opentelemetry/api";
import { contextWith, ROOT } from "../../core/context/context.js";
import type { Scope } from "../../core/record/types.js";
import { apiGlobals } from "../../core/runtime/api-globals.js";
import { guarded } from "../../core/runtime/guarded.js";
import { coreOf } from "../../core/span/core.js";

/** Gives the function that records a span that has ended. One that is not sampled has its times too. */
export function durationHistogram(
  scope: Scope,
  name: string,
  { description, buckets }: { description: string; buckets: number[] },
): (span: Span, attributes: Attributes) => void {
  let made: { provider: MeterProvider; histogram: Histogram } | undefined;
  return guarded("the meter provider", (span: Span, attributes: Attributes) => {
    const provider = apiGlobals()?.metrics;
    if (provider === undefined) return;
    if (made?.provider !== provider) {
      const options = { description, unit: "s", advice: { explicitBucketBoundaries: buckets } };
      made = { provider, histogram: provider.getMeter(scope.name, scope.version).createHistogram(name, options) };
    }
    const { startTime = 0, endTime = startTime } = coreOf(span) ?? {};
    made.histogram.record((endTime - startTime) / 1000, attributes, contextWith(ROOT, span));
  });
}
