// Records as the messages of proto/. A property test holds this to what protobufjs writes for the same data.
import { toHrTime } from "../../core/record/clock.js";
import type { ExactTime, LogRecord, Scope, SpanRecord, Value, Values } from "../../core/record/types.js";
import type { ExportedLog } from "./log-attributes.js";
import { varintSize, Writer } from "./writer.js";

const varint = (field: number): number => field << 3;
const fixed64 = (field: number): number => (field << 3) | 1;
export const sized = (field: number): number => (field << 3) | 2;
const fixed32 = (field: number): number => (field << 3) | 5;

/** Most records are from 128 bytes to 16 KiB. */
const RECORD_LENGTH_BYTES = 2;

const REMOTENESS_KNOWN = 0x100;
const REMOTE = 0x200;
const spanFlags = (traceFlags: number, remote: boolean): number =>
  traceFlags | REMOTENESS_KNOWN | (remote ? REMOTE : 0);

function writeValue(out: Writer, field: number, value: Value): void {
  const room = varintSize(typeof value === "string" ? value.length + 2 : 0);
  const start = out.open(sized(field), room);
  if (typeof value === "string") out.string(sized(1), value);
  else if (typeof value === "number") {
    if (!Number.isSafeInteger(value)) out.double(fixed64(4), value);
    else if (value >= 0) out.uint(varint(3), value);
    else out.int64(varint(3), BigInt(value));
  } else if (typeof value === "boolean") out.uint(varint(2), value ? 1 : 0);
  else if (value !== null) writeRareValue(out, value);
  out.close(start, room);
}

/** Apart from the common types, so that those stay small enough to be inlined. */
function writeRareValue(out: Writer, value: bigint | Uint8Array | Value[] | Values): void {
  if (typeof value === "bigint") out.int64(varint(3), value);
  else if (value instanceof Uint8Array) out.bytes(sized(7), value);
  else {
    const start = out.open(sized(Array.isArray(value) ? 5 : 6));
    if (Array.isArray(value)) for (const item of value) writeValue(out, 1, item);
    else writeAttributes(out, 1, value);
    out.close(start);
  }
}

export function writeAttributes(out: Writer, field: number, attributes: Values): void {
  for (const key in attributes) {
    // Inside for-in, V8 optimises `hasOwnProperty.call` away, but not `Object.hasOwn`.
    // biome-ignore lint/suspicious/noPrototypeBuiltins: as above
    if (!Object.prototype.hasOwnProperty.call(attributes, key)) continue;
    const value = attributes[key] as Value;
    if (!out.simpleAttribute(sized(field), key, value)) writeAttribute(out, field, key, value);
  }
}

function writeAttribute(out: Writer, field: number, key: string, value: Value): void {
  const room = varintSize(typeof value === "string" ? key.length + value.length + 6 : 0);
  const start = out.open(sized(field), room);
  if (key !== "") out.string(sized(1), key);
  writeValue(out, 2, value);
  out.close(start, room);
}

function writeCount(out: Writer, field: number, count: number): void {
  if (count > 0) out.uint(varint(field), count);
}

function writeText(out: Writer, field: number, text: string | undefined): void {
  if (text) out.string(sized(field), text);
}

function writeTime(out: Writer, field: number, ms: number, exact: ExactTime | undefined): void {
  if (exact === undefined) out.time(fixed64(field), ms);
  else out.exactTime(fixed64(field), toHrTime(ms, exact));
}

function writeEvents(out: Writer, span: SpanRecord): void {
  for (const event of span.events) {
    const start = out.open(sized(11));
    writeTime(out, 1, event.time, event.exactTime);
    writeText(out, 2, event.name);
    writeAttributes(out, 3, event.attributes);
    writeCount(out, 4, event.droppedAttributes);
    out.close(start);
  }
}

function writeLinks(out: Writer, span: SpanRecord): void {
  for (const link of span.links) {
    const start = out.open(sized(13));
    out.id(sized(1), link.traceId);
    out.id(sized(2), link.spanId);
    writeText(out, 3, link.traceState);
    writeAttributes(out, 4, link.attributes);
    writeCount(out, 5, link.droppedAttributes);
    out.fixed32(fixed32(6), spanFlags(link.traceFlags, link.remote));
    out.close(start);
  }
}

export function writeStatus(out: Writer, { code, message }: SpanRecord["status"]): void {
  const start = out.open(sized(15));
  writeText(out, 2, message);
  out.uint(varint(3), code);
  out.close(start);
}

/** Writes one entry of `ScopeSpans.spans`. */
export function writeSpan(out: Writer, span: SpanRecord): void {
  const start = out.open(sized(2), RECORD_LENGTH_BYTES);
  out.id(sized(1), span.traceId);
  out.id(sized(2), span.spanId);
  writeText(out, 3, span.traceState);
  if (span.parentId !== null) out.id(sized(4), span.parentId);
  writeText(out, 5, span.name);
  out.uint(varint(6), span.kind + 1);
  writeTime(out, 7, span.startTime, span.exactStartTime);
  writeTime(out, 8, span.endTime, span.exactEndTime);
  writeAttributes(out, 9, span.attributes);
  writeCount(out, 10, span.droppedAttributes);
  if (span.events.length > 0) writeEvents(out, span);
  writeCount(out, 12, span.droppedEvents);
  if (span.links.length > 0) writeLinks(out, span);
  writeCount(out, 14, span.droppedLinks);
  if (span.status.code !== 0) writeStatus(out, span.status);
  out.fixed32(fixed32(16), spanFlags(span.traceFlags, span.remoteParent));
  out.close(start, RECORD_LENGTH_BYTES);
}

/** Writes one entry of `ScopeLogs.log_records`. */
export function writeLog(out: Writer, log: LogRecord, { severityText, body, attributes, dropped }: ExportedLog): void {
  const start = out.open(sized(2), RECORD_LENGTH_BYTES);
  writeTime(out, 1, log.time, log.exactTime);
  writeCount(out, 2, log.severity);
  writeText(out, 3, severityText);
  if (body !== undefined) writeValue(out, 5, body);
  writeAttributes(out, 6, attributes);
  writeCount(out, 7, dropped);
  if (log.traceId !== undefined && log.spanId !== undefined) {
    if (log.traceFlags !== 0) out.fixed32(fixed32(8), log.traceFlags);
    out.id(sized(9), log.traceId);
    out.id(sized(10), log.spanId);
  }
  writeTime(out, 11, log.observedTime ?? log.time, log.exactObservedTime);
  writeText(out, 12, log.eventName);
  out.close(start, RECORD_LENGTH_BYTES);
}

/** The fields of `ScopeSpans` or `ScopeLogs` other than the records. */
export function encodeScope(scope: Scope): Uint8Array {
  const out = new Writer(64);
  const start = out.open(sized(1));
  writeText(out, 1, scope.name);
  writeText(out, 2, scope.version);
  writeAttributes(out, 3, scope.attributes ?? {});
  out.close(start);
  writeText(out, 3, scope.schemaUrl);
  return out.written();
}

/** The fields of `ResourceSpans` or `ResourceLogs` other than the scopes. */
export function encodeResource(attributes: Values, schemaUrl?: string): Uint8Array {
  const out = new Writer(512);
  const start = out.open(sized(1));
  writeAttributes(out, 1, attributes);
  out.close(start);
  writeText(out, 3, schemaUrl);
  return out.written();
}
