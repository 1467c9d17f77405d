// One span encoded by src/output/otlp/encode.ts, or by protobufjs from the same record.

import { messageType, Writer, writeSpan } from "../../.cache/encoder.js";
import { configure, createLogger } from "../../dist/index.js";
import { createRecorder } from "../../dist/testing.js";
import { attributes, measureLoop, scenario } from "./measure.js";

configure({ sinks: [] });
const { spans } = createRecorder();
for (let n = 0; n < 1024; n++) createLogger("bench").startSpan("work", attributes(n)).end();

function anyValue(value) {
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { boolValue: value };
  return Number.isInteger(value) ? { intValue: value } : { doubleValue: value };
}

const Span = messageType("opentelemetry.proto.trace.v1.Span");
const out = new Writer();

function withProtobufjs(span) {
  // Times as plain numbers, which is its fastest way, though not exact.
  Span.encode({
    traceId: Buffer.from(span.traceId, "hex"),
    spanId: Buffer.from(span.spanId, "hex"),
    name: span.name,
    kind: span.kind + 1,
    startTimeUnixNano: span.startTime * 1e6,
    endTimeUnixNano: span.endTime * 1e6,
    attributes: Object.keys(span.attributes).map((key) => ({ key, value: anyValue(span.attributes[key]) })),
    flags: span.traceFlags,
  }).finish();
}

function withOwn(span) {
  out.length = 0;
  writeSpan(out, span);
}

const encode = scenario === "own" ? withOwn : withProtobufjs;
await measureLoop((turns) => {
  for (let n = 0; n < turns; n++) encode(spans[n & 1023]);
});
