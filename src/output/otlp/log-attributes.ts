// A log as OpenTelemetry sees it: the error as `exception.*`, the caller as `code.*`, and the limits applied.
import { remembered } from "../../core/helpers/remembered.js";
import { errorKey, exceptionAttributes } from "../../core/record/errors.js";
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
function withException(fields: Values, key: string): Values {
  const { [key]: error = null, ...others } = fields;
  return { ...exceptionAttributes(error), ...others };
}

export function exportedLog(log: LogRecord, limits: Limits): ExportedLog {
  const { fields } = log;
  let count = 0;
  let hasObjects = false;
  for (const key in fields) {
    count++;
    hasObjects ||= typeof fields[key] === "object";
  }
  const key = hasObjects ? errorKey(fields) : undefined;
  let attributes = key === undefined ? fields : withException(fields, key);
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
