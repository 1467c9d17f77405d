import { flagsText } from "../../core/record/ids.js";
import type { AnyRecord, LogRecord, Value, Values } from "../../core/record/types.js";
import { isValues } from "../../core/record/values.js";
import { callerText, freeKey, isoTime, quote, reservedKeys, spanHeading, toJson } from "./json.js";

const BARE = /^[^\s"=\\\p{C}]+$/u;

/** Nested objects become dotted keys. Logfmt has no way to quote a key, so its odd characters become `_`. */
function pairs(key: string, value: Value): string[] {
  if (isValues(value) && Object.keys(value).length > 0) {
    return Object.entries(value).flatMap(([inner, item]) => pairs(`${key}.${inner}`, item));
  }
  const json = typeof value === "string" ? value : toJson(value).replace(/^"(.*)"$/, "$1");
  return [`${key}=${BARE.test(json) ? json : quote(json)}`];
}

function logHeading(log: LogRecord): Values {
  const heading: Values = { time: isoTime(log.time), level: log.level, name: log.name, msg: log.message };
  if (log.traceId && log.spanId) {
    Object.assign(heading, { trace_id: log.traceId, span_id: log.spanId, trace_flags: flagsText(log.traceFlags) });
  }
  if (log.caller) heading.caller = callerText(log.caller);
  return heading;
}

function withSafeKeys(values: Values): Values {
  const safe = (key: string) => key.replace(/[\s"=\\\p{C}]/gu, "_") || "_";
  return Object.fromEntries(Object.entries(values).map(([k, v]) => [safe(k), isValues(v) ? withSafeKeys(v) : v]));
}

export function formatLogfmt(record: AnyRecord): string {
  const [heading, given] =
    record.type === "log" ? [logHeading(record), record.fields] : [spanHeading(record), record.attributes];
  const fields = withSafeKeys(given);
  const reserved = reservedKeys(record);
  return [
    ...Object.entries(heading).flatMap(([key, value]) => pairs(key, value)),
    ...Object.entries(fields).flatMap(([key, value]) => pairs(freeKey(key, fields, reserved), value)),
  ].join(" ");
}
