// A log as OpenTelemetry sees it: the error as `exception.*`, the caller as `code.*`, and the limits applied.
import { remembered } from "../../core/helpers/remembered.js";
import { errorKey, exceptionAttributes } from "../../core/record/errors.js";
import { mayExceed, shrink, weigh } from "../../core/record/shrink.js";
import type { Limits, LogRecord, Value, Values } from "../../core/record/types.js";
import { limitCount, limitLength, warnOfLimit } from "../../core/record/values.js";

export interface ExportedLog {
  severityText: string;
  body: Value | undefined;
  attributes: Values;
  dropped: number;
}

const upperCase = /* @__PURE__ */ remembered((level) => level.toUpperCase());

/** What is added goes first, to be within the count; but a field of the same name wins. */
function withException(log: LogRecord, key: string, limits: Limits): LogRecord {
  const { [key]: error = null, ...others } = log.fields;
  const changed = { ...log, fields: { ...exceptionAttributes(error), ...others } };
  // The stack repeats the text of the causes.
  if (mayExceed(weigh(changed), limits.recordBytes)) shrink(changed, limits.recordBytes);
  return changed;
}

export function exportedLog(given: LogRecord, limits: Limits): ExportedLog {
  const { fields } = given;
  let count = 0;
  let hasObjects = false;
  for (const key in fields) {
    count++;
    hasObjects ||= typeof fields[key] === "object";
  }
  const key = hasObjects ? errorKey(fields) : undefined;
  const log = key === undefined ? given : withException(given, key, limits);
  let attributes = log.fields;
  if (log.caller) {
    attributes = { "code.file.path": log.caller.file, "code.line.number": log.caller.line, ...attributes };
  }
  let dropped = 0;
  if (count > limits.logAttributes || attributes !== fields) {
    [attributes, dropped] = limitCount(attributes, limits.logAttributes);
    if (dropped > 0) warnOfLimit("attributes of an exported log", "logAttributes");
  }
  if (limits.logValueLength !== Number.POSITIVE_INFINITY) {
    attributes = limitLength(attributes, limits.logValueLength) as Values;
  }
  const body = log.body !== undefined ? log.body : log.message || undefined;
  return { severityText: log.severityText ?? upperCase(log.level), body, attributes, dropped };
}
