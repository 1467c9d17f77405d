// A back end can count what sampling has skipped, from the threshold in each kept span's `tracestate`.
import { AlwaysOnSampler, ParentBasedSampler } from "@opentelemetry/sdk-trace";
import { configure, createLogger, extract, inject, tailSample } from "spanlog";
import { expect, test } from "vitest";
import { randomSource } from "../../support/random.js";
import { setEnv, useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");

const weightOf = ({ traceState = "" }) =>
  1 / (1 - Number.parseInt((/th:(\w+)/.exec(traceState)?.[1] ?? "").padEnd(14, "0"), 16) / 2 ** 56);
const totalOf = (spans) => spans.reduce((sum, span) => sum + weightOf(span), 0);

test.each([
  [0.1, 0.01, false],
  [0.01, 0.1, false],
  [1, 0.02, false],
  [0.5, 0.02, true],
])(
  "with %f at the head and %f at the tail (own randomness: %s), 60,000 traces are counted back",
  (sampler, ratio, hasOwn) => {
    const random = randomSource(7);
    const hex = (length) => Array.from({ length }, () => random(16).toString(16)).join("");
    const kept = [];
    const sink = tailSample(
      { span: (span) => void kept.push(span) },
      { ratio, keep: (root) => root.attributes.n % 10 === 1 },
    );
    configure({ sinks: [sink], idGenerator: { generateTraceId: () => hex(32), generateSpanId: () => hex(16) } });
    if (hasOwn) setEnv({ OTEL_TRACES_SAMPLER: "traceidratio", OTEL_TRACES_SAMPLER_ARG: String(sampler) });
    else configure({ sampler });
    for (let n = 0; n < 60_000; n++) {
      const parent = hasOwn
        ? extract({ traceparent: `00-${hex(32)}-${hex(16)}-01`, tracestate: `ot=rv:${hex(14)}` })
        : null;
      const root = log.startSpan("root", { n }, { parent });
      const child = root.startSpan("child");
      if (n % 10 === 0) child.setStatus({ code: 2 });
      child.end();
      root.end();
    }
    for (const name of ["app:root", "app:root:child"]) {
      // Three standard deviations, for the row that keeps the fewest.
      expect(Math.abs(totalOf(kept.filter((span) => span.name === name)) / 60_000 - 1)).toBeLessThan(0.125);
    }
    // Another sink has its own records.
    expect(new Set(seen.spans.map((span) => Math.round(1 / weightOf(span) / sampler)))).toEqual(new Set([1]));
  },
);

const [HIGH, LOW] = ["f", "1"].map((digit) => digit.repeat(32));

test.each([
  ["parentbased_always_on", HIGH, "01", "ot=th:8;x:1", "ot=th:8;x:1"],
  ["parentbased_always_on", LOW, "01", "ot=th:8;x:1,a=b", "ot=x:1,a=b"],
  ["parentbased_always_on", HIGH, "01", "ot=th:8;rv:11111111111111", "ot=rv:11111111111111"],
  ["parentbased_always_on", HIGH, "01", "ot=th:XY", undefined],
  ["parentbased_always_on", HIGH, "00", "ot=th:8", undefined],
  ["always_on", HIGH, "01", "ot=th:8", "ot=th:0"],
  ["always_on", LOW, "00", "a=b", "a=b"],
  ["always_off", HIGH, "01", "ot=th:8", undefined],
  [new AlwaysOnSampler(), HIGH, "01", "ot=th:8", undefined],
  [new ParentBasedSampler({ root: new AlwaysOnSampler() }), HIGH, "01", "ot=th:8", "ot=th:8"],
])("under %s, a caller's %s-%s with %s goes on as %s", (sampler, traceId, flags, tracestate, expected) => {
  if (typeof sampler === "string") setEnv({ OTEL_TRACES_SAMPLER: sampler });
  else configure({ sampler });
  const parent = extract({ traceparent: `00-${traceId}-${"b".repeat(16)}-${flags}`, tracestate });
  const sent = log.withSpan("outer", {}, { parent }, () => log.withSpan("inner", () => inject()));
  expect([sent.tracestate, ...seen.spans.map((span) => span.traceState)]).toEqual(
    Array(seen.spans.length + 1).fill(expected),
  );
});
