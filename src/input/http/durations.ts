// The conventions' two histograms, in whichever `MeterProvider` is global.
import type { Attributes, Histogram, MeterProvider } from "@opentelemetry/api";
import { contextWith, ROOT } from "../../core/context/context.js";
import { VERSION } from "../../core/helpers/version.generated.js";
import { apiGlobals } from "../../core/runtime/api-globals.js";
import { safely } from "../../core/runtime/guarded.js";
import { coreOf } from "../../core/span/core.js";
import { HTTP_SCOPE, methodName, type Traced } from "./conventions.js";

type Side = "server" | "client";

const SECONDS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

let made: { provider: MeterProvider | undefined } & { [side in Side]?: Histogram } = { provider: undefined };

function histogram(side: Side): Histogram | undefined {
  const provider = apiGlobals()?.metrics;
  if (provider !== made.provider) made = { provider };
  if (provider === undefined) return undefined;
  made[side] ??= provider.getMeter(HTTP_SCOPE.name, VERSION).createHistogram(`http.${side}.request.duration`, {
    description: `Duration of HTTP ${side} requests.`,
    unit: "s",
    advice: { explicitBucketBoundaries: SECONDS },
  });
  return made[side];
}

/** The first attributes of a request's measurement, or nothing if there is no provider to take one. */
export function startMeasuring(method: string): Attributes | undefined {
  if (apiGlobals()?.metrics === undefined) return undefined;
  return { "http.request.method": methodName(method) === method ? method : "_OTHER" };
}

/** For a request whose span has ended. One that is not sampled has its times too. */
export function recordDuration(side: Side, request: Traced): void {
  const { span, measured } = request;
  if (measured === undefined) return;
  request.measured = undefined;
  const { startTime = 0, endTime = startTime } = coreOf(span) ?? {};
  safely("the meter provider", () =>
    histogram(side)?.record((endTime - startTime) / 1000, measured, contextWith(ROOT, span)),
  );
}
