// A log as OpenTelemetry sees it: the error as `exception.*`, the caller as `code.*`, and the limits applied.
import { errorKey, exceptionAttributes } from "../record/errors.js";
import type { Limits, LogRecord, Value, Values } from "../record/types.js";
import { limitCount, limitLength } from "../record/values.js";

export interface ExportedLog {
  severityText: string;
  body: Value | undefined;
  attributes: Values;
  dropped: number;
}

export function exportedLog(log: LogRecord, limits: Limits): ExportedLog {
  let attributes = log.fields;
  let count = 0;
  let hasObjects = false;
  for (const key in attributes) {
    count++;
    hasObjects ||= typeof attributes[key] === "object";
  }
  // What is added goes first, to be within the count; but a field of the same name wins.
  const key = hasObjects ? errorKey(attributes) : undefined;
  if (key !== undefined) {
    const { [key]: error = null, ...others } = attributes;
    attributes = { ...exceptionAttributes(error), ...others };
  }
  if (log.caller) {
    attributes = { "code.file.path": log.caller.file, "code.line.number": log.caller.line, ...attributes };
  }
  let dropped = 0;
  if (count > limits.logAttributes || attributes !== log.fields) {
    [attributes, dropped] = limitCount(attributes, limits.logAttributes);
  }
  if (limits.logValueLength !== Number.POSITIVE_INFINITY) {
    attributes = limitLength(attributes, limits.logValueLength) as Values;
  }
  const body = log.body !== undefined ? log.body : log.message || undefined;
  return { severityText: log.severityText ?? upperCase(log.level), body, attributes, dropped };
}

let lastLevel = "";
let lastUpperCase = "";

/** Most logs have the level of the one before. */
function upperCase(level: string): string {
  if (level !== lastLevel) {
    lastUpperCase = level.toUpperCase();
    lastLevel = level;
  }
  return lastUpperCase;
}
