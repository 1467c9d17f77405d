import fc from "fast-check";
import { createLogger } from "spanlog";
import { expect, test } from "vitest";
import { newSpanId, newTraceId } from "../../../src/core/record/ids.js";
import { encodeResource, writeLog, writeSpan } from "../../../src/output/otlp/encode.js";
import { Writer } from "../../../src/output/otlp/writer.js";
import { anyText, anyValue } from "../../support/arbitraries.js";
import { encode } from "../../support/otlp.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");

// The same records as protobufjs's messages, for the reference encoder.
const id = (hex) => (hex ? Buffer.from(hex, "hex") : undefined);
const nanos = (ms) => String(BigInt(Math.round(ms * 1000)) * 1000n);
const text = (given) => given?.toWellFormed();

function any(value) {
  if (value === null) return {};
  if (typeof value === "string") return { stringValue: text(value) };
  if (typeof value === "boolean") return { boolValue: value };
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return { intValue: String(value) };
  if (typeof value === "number") return { doubleValue: value };
  if (value instanceof Uint8Array) return { bytesValue: value };
  return Array.isArray(value) ? { arrayValue: { values: value.map(any) } } : { kvlistValue: { values: pairs(value) } };
}

const pairs = (values) => Object.entries(values).map(([key, value]) => ({ key: text(key), value: any(value) }));
const attributed = (item) => ({ attributes: pairs(item.attributes), droppedAttributesCount: item.droppedAttributes });

function written(write) {
  const out = new Writer(8);
  write(out);
  return Buffer.from(out.written()).toString("hex");
}

const attributes = fc.dictionary(anyText, anyValue, { maxKeys: 5 });
const time = fc.double({ min: 1e9, max: 4e12, noNaN: true });

test("a span is encoded byte for byte as protobufjs encodes it", () => {
  fc.assert(
    fc.property(
      anyText,
      attributes,
      attributes,
      time,
      fc.nat(4),
      fc.boolean(),
      (name, own, other, startTime, kind, rich) => {
        const parent = log.startSpan("parent");
        const made = log.startSpan(name, own, { startTime, kind, parent: rich ? parent : null });
        if (rich)
          made
            .addEvent(name, other, startTime)
            .addLink({ context: parent.spanContext(), attributes: other })
            .fail(name);
        made.end();
        const span = { ...seen.spans.at(-1), ...(rich && { droppedEvents: 300, droppedLinks: 1, traceState: "a=1" }) };
        const reference = {
          traceId: id(span.traceId),
          spanId: id(span.spanId),
          parentSpanId: id(span.parentId),
          traceState: span.traceState,
          name: text(span.name),
          kind: kind + 1,
          startTimeUnixNano: nanos(startTime),
          endTimeUnixNano: nanos(span.endTime),
          ...attributed(span),
          events: span.events.map((event) => ({
            name: text(event.name),
            timeUnixNano: nanos(event.time),
            ...attributed(event),
          })),
          links: span.links.map((link) => ({
            traceId: id(link.traceId),
            spanId: id(link.spanId),
            flags: 0x103,
            ...attributed(link),
          })),
          droppedEventsCount: span.droppedEvents,
          droppedLinksCount: span.droppedLinks,
          status: rich ? { code: 2, message: text(name) } : undefined,
          flags: 0x103,
        };
        expect(written((out) => writeSpan(out, span))).toBe(
          encode("ScopeSpans", { spans: [reference] }).toString("hex"),
        );
      },
    ),
  );
});

test("a log is encoded byte for byte as protobufjs encodes it", () => {
  fc.assert(
    fc.property(anyValue, attributes, fc.boolean(), (message, fields, inSpan) => {
      (inSpan ? log.startSpan("x") : log).warn(message, fields);
      const record = seen.logs.at(-1);
      const exported = {
        severityText: "WARN",
        body: record.body ?? record.message,
        attributes: record.fields,
        dropped: 2,
      };
      const reference = {
        timeUnixNano: nanos(record.time),
        observedTimeUnixNano: nanos(record.time),
        severityNumber: 13,
        severityText: "WARN",
        body: any(exported.body),
        attributes: pairs(record.fields),
        droppedAttributesCount: 2,
        flags: record.traceFlags,
        traceId: id(record.traceId),
        spanId: id(record.spanId),
      };
      expect(written((out) => writeLog(out, record, exported))).toBe(
        encode("ScopeLogs", { logRecords: [reference] }).toString("hex"),
      );
    }),
  );
});

test.each([127, 128, 16_383, 16_384, 2 ** 21])("a string of %d bytes gets the right length", (length) => {
  const stringValue = "a".repeat(length);
  expect(written((out) => out.string(10, stringValue))).toBe(encode("AnyValue", { stringValue }).toString("hex"));
});

test.each(["a", "é", "😀", "\ud83d"])(
  "an attribute made of %j is right wherever a length needs another byte",
  (unit) => {
    const bytes = Buffer.byteLength(unit);
    const edges = [128, 16_384].flatMap((edge) => [edge / bytes, edge / unit.length].map(Math.round));
    for (const count of edges.flatMap((edge) => Array.from({ length: 32 }, (_, n) => edge + 2 - n))) {
      const attributes = { "db.query.text": unit.repeat(count), next: 1 };
      const reference = encode("ResourceSpans", { resource: { attributes: pairs(attributes) } });
      expect(reference.equals(encodeResource(attributes)), `${count} of them`).toBe(true);
    }
  },
);

test("an id has the same bytes when it is new, a little older, and from a pool that is used up", () => {
  const ids = [];
  const wrong = [];
  while (ids.length < 3000) {
    ids.unshift(ids.length % 2 ? newSpanId() : newTraceId());
    for (const hex of [ids[0], ids[20], ids[700]].filter(Boolean)) {
      if (written((out) => out.id(10, hex)).slice(4) !== hex) wrong.push(hex);
    }
  }
  expect([wrong, new Set(ids).size]).toEqual([[], 3000]);
});

test("keys of each length are encoded right, past the number that are remembered", () => {
  const keys = Array.from({ length: 5000 }, (_, n) => String(n).padEnd(n % 49, "k"));
  const attributes = Object.fromEntries([...keys, "__proto__", "constructor"].map((key) => [key, true]));
  const reference = encode("ResourceSpans", { resource: { attributes: pairs(attributes) } }).toString("hex");
  for (const _ of ["first", "again"]) expect(Buffer.from(encodeResource(attributes)).toString("hex")).toBe(reference);
});
