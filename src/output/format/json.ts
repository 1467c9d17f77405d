// The JSON log line. This is a stored format: docs/output.md says what may change.

import { toBase64 } from "#platform";
import { MOST_KEYS, remembered, skippingKnownTexts } from "../../core/helpers/remembered.js";
import { flagsText } from "../../core/record/ids.js";
import {
  type AnyRecord,
  type LogRecord,
  SPAN_KINDS,
  type SpanRecord,
  STATUS_ERROR,
  type Value,
  type Values,
} from "../../core/record/types.js";

// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const NEEDS_CARE = /["\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]/;
const needsCare = /* @__PURE__ */ skippingKnownTexts((text) => NEEDS_CARE.test(text));
/** JSON allows these, but terminals and some line readers act on them. */
const LEFT_RAW = /[\x7f-\x9f\u2028\u2029]/g;
/** `JSON.stringify` writes one as an escape, such as `\ud83d`, which strict readers refuse. */
const LONE_SURROGATE = /\p{Surrogate}/gu;
const IS_RARE = /[\x7f-\x9f\u2028\u2029\ud800-\udfff]/;

const escapedRaw = (json: string): string =>
  json.replace(LEFT_RAW, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);

export function quote(text: string): string {
  if (!needsCare(text)) return `"${text}"`;
  return IS_RARE.test(text) ? escapedRaw(JSON.stringify(text.replace(LONE_SURROGATE, "\ufffd"))) : JSON.stringify(text);
}

/** Whether `JSON.stringify`, which is several times faster than any code here, has a form for all of a value. */
function isJsonData(value: Value | undefined): boolean {
  if (typeof value !== "object") return typeof value === "number" ? Number.isFinite(value) : typeof value !== "bigint";
  if (Array.isArray(value)) return value.every(isJsonData);
  if (value instanceof Uint8Array) return false;
  for (const key in value) if (!isJsonData(value[key])) return false;
  return true;
}

export function toJson(value: Value | undefined): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "number") return Number.isFinite(value) ? `${value}` : `"${value}"`;
  if (typeof value === "boolean") return value ? "true" : "false";
  // Most readers would round a larger number.
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? `${value}` : `"${value}"`;
  if (value === null || value === undefined) return "null";
  if (value instanceof Uint8Array) return `"${toBase64(value)}"`;
  const json = isJsonData(value) ? JSON.stringify(value) : undefined;
  if (json !== undefined && !json.includes("\\ud")) return escapedRaw(json);
  if (Array.isArray(value)) return `[${value.map(toJson).join(",")}]`;
  return `{${members(value, NONE).slice(1)}}`;
}

const NONE = new Set<string>();

/** The name under which a field is written, when the format has keys of its own. */
export function freeKey(key: string, fields: Values, reserved: ReadonlySet<string>): string {
  if (!reserved.has(key)) return key;
  let free = `_${key}`;
  while (Object.hasOwn(fields, free)) free = `_${free}`;
  return free;
}

// `join` gives a flat string. A template gives a rope, which V8 would walk again for each line.
const memberHead = /* @__PURE__ */ remembered((key) => [",", quote(key), ":"].join(""), MOST_KEYS);

/** `,"key":value` for each field. */
export function members(fields: Values, reserved: ReadonlySet<string>): string {
  let text = "";
  for (const key of Object.keys(fields)) text += memberHead(freeKey(key, fields, reserved)) + toJson(fields[key]);
  return text;
}

let lastSecond = Number.NaN;
let secondText = "";

/** Formatting a date is slow, and most lines share their second with the line before. */
export function isoTime(time: number): string {
  const second = Math.floor(time / 1000);
  if (second !== lastSecond) {
    secondText = new Date(second * 1000).toISOString().slice(0, -4);
    lastSecond = second;
  }
  const ms = Math.floor(time - second * 1000);
  return `${secondText}${ms < 10 ? "00" : ms < 100 ? "0" : ""}${ms}Z`;
}

export const durationText = (ms: number): string => `(${ms < 10 ? Number(ms.toFixed(2)) : Math.round(ms)}ms)`;
export const callerText = ({ file, line, column }: LogRecord["caller"] & {}): string => `${file}:${line}:${column}`;

const COMMON_KEYS = ["time", "level", "name", "msg", "trace_id", "span_id", "trace_flags"];
export const LOG_KEYS = new Set(COMMON_KEYS);
const CALLER_KEYS = new Set([...COMMON_KEYS, "caller"]);
const SPAN_ONLY_KEYS = ["duration", "parent_id", "span_kind", "span_status", "span_error", "span_events", "span_links"];
export const SPAN_KEYS = new Set([...COMMON_KEYS, ...SPAN_ONLY_KEYS]);

export function reservedKeys(record: AnyRecord): ReadonlySet<string> {
  if (record.type === "span") return SPAN_KEYS;
  return record.caller ? CALLER_KEYS : LOG_KEYS;
}

/** What a span's line says before its attributes. */
export function spanHeading(span: SpanRecord): Values {
  const heading: Values = {
    time: isoTime(span.endTime),
    level: "span",
    name: span.name,
    msg: durationText(span.duration),
    duration: Math.round(span.duration * 1000) / 1000,
    trace_id: span.traceId,
    span_id: span.spanId,
  };
  if (span.parentId !== null) heading.parent_id = span.parentId;
  if (span.kind !== 0) heading.span_kind = SPAN_KINDS[span.kind] ?? null;
  if (span.status.code !== 0) heading.span_status = span.status.code === STATUS_ERROR ? "error" : "ok";
  if (span.status.message) heading.span_error = span.status.message;
  if (span.events.length > 0) {
    heading.span_events = span.events.map(({ name, time, attributes }) => ({ name, time: isoTime(time), attributes }));
  }
  if (span.links.length > 0) {
    heading.span_links = span.links.map(({ traceId, spanId, attributes }) => ({
      trace_id: traceId,
      span_id: spanId,
      attributes,
    }));
  }
  return heading;
}

let lastStart = { ms: Number.NaN, level: "", name: "", text: "" };

/** Up to the message. In a flood, most lines start as the one before did. */
function startOf({ time, level, name }: LogRecord): string {
  const ms = Math.floor(time);
  if (ms !== lastStart.ms || level !== lastStart.level || name !== lastStart.name) {
    const text = ['{"time":"', isoTime(time), '","level":', quote(level), ',"name":', quote(name), ',"msg":'].join("");
    lastStart = { ms, level, name, text };
  }
  return lastStart.text;
}

/** The starts of a field, by its value's type. Each piece of a line costs an object, so these join what they can. */
const headsOf = /* @__PURE__ */ remembered((key) => {
  const [plain, text, yes, no] = ["", '"', "true", "false"].map((start) => [",", quote(key), ":", start].join(""));
  return CALLER_KEYS.has(key) ? null : ({ plain, text, yes, no } as Record<"plain" | "text" | "yes" | "no", string>);
}, MOST_KEYS);

/** What `members` gives, with less work for the usual fields. */
function withFields(start: string, record: LogRecord): string {
  const { fields } = record;
  let line = start;
  for (const key in fields) {
    // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 answers this form for free inside for-in
    if (!Object.prototype.hasOwnProperty.call(fields, key)) continue;
    const [heads, value] = [headsOf(key), fields[key]];
    if (heads === null) line += memberHead(freeKey(key, fields, reservedKeys(record))) + toJson(value);
    else if (typeof value === "boolean") line += value ? heads.yes : heads.no;
    else if (typeof value === "string" && !needsCare(value)) line += `${heads.text}${value}"`;
    else line += heads.plain + toJson(value);
  }
  return line;
}

export function formatJson(record: AnyRecord): string {
  if (record.type === "span") {
    return `${toJson(spanHeading(record)).slice(0, -1)}${members(record.attributes, SPAN_KEYS)}}`;
  }
  // Written out by hand: this is the line that production writes most.
  let line = startOf(record) + quote(record.message);
  if (record.traceId !== undefined) {
    line += `,"trace_id":"${record.traceId}","span_id":"${record.spanId}","trace_flags":"${flagsText(record.traceFlags)}"`;
  }
  if (record.caller) line += `,"caller":${quote(callerText(record.caller))}`;
  return `${withFields(line, record)}}`;
}

/** For where whole ms would move short spans, and change their order. */
export function isoMicros(micros: number): string {
  const rest = micros % 1000;
  const iso = isoTime((micros - rest) / 1000);
  return rest === 0 ? iso : `${iso.slice(0, -1)}${String(rest).padStart(3, "0")}Z`;
}
