// The format for people. Every piece of users' text is escaped, and only an entry starts at the left margin.
import { printable } from "../../core/helpers/text.js";
import { type ErrorValue, fullStack, isErrorValue } from "../../core/record/errors.js";
import { levelOf } from "../../core/record/levels.js";
import {
  type AnyRecord,
  type LogRecord,
  type SpanRecord,
  STATUS_ERROR,
  type Value,
  type Values,
} from "../../core/record/types.js";
import { callerText, durationText, quote } from "./json.js";

export type Paint = (style: number, text: string) => string;

export const painter = (color: boolean): Paint =>
  color ? (style, text) => `\x1b[${style}m${text}\x1b[0m` : (_, text) => text;

export const DIM = 2;
export const RED = 31;
export const CYAN = 36;
export const LEVEL_STYLES = { trace: DIM, debug: 34, info: 32, warn: 33, error: RED, fatal: 41 };
const SPAN_STYLE = 35;
const SHOWN_BYTES = 32;

/** `errors` collects the errors met, whose stacks are printed under the line. */
function show(value: Value, errors?: ErrorValue[]): string {
  if (typeof value === "string") return printable(quote(value));
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Uint8Array) {
    const hex = Array.from(value.subarray(0, SHOWN_BYTES), (byte) => byte.toString(16).padStart(2, "0")).join("");
    return `<${value.length} bytes ${hex}${value.length > SHOWN_BYTES ? "…" : ""}>`;
  }
  if (Array.isArray(value)) return `[${value.map((item) => show(item, errors)).join(", ")}]`;
  if (!isErrorValue(value)) return showFields(value, errors);

  errors?.push(value);
  const { type, message, stack: _, ...own } = value;
  const details = Object.keys(own).length > 0 ? ` ${showFields(own)}` : "";
  return `[${printable(`${type}: ${message}`)}${details}]`;
}

export function showFields(fields: Values, errors?: ErrorValue[]): string {
  const showKey = (key: string) => (/^[\w$.-]+$/.test(key) ? key : show(key));
  const entries = Object.entries(fields).map(([key, value]) => `${showKey(key)}: ${show(value, errors)}`);
  return `{${entries.join(", ")}}`;
}

export function clockTime(time: number): string {
  const date = new Date(time);
  const two = (n: number) => String(n).padStart(2, "0");
  const ms = String(date.getMilliseconds()).padStart(3, "0");
  return `${two(date.getHours())}:${two(date.getMinutes())}:${two(date.getSeconds())}.${ms}`;
}

function logParts(log: LogRecord, paint: Paint, errors: ErrorValue[]): string[] {
  const level = printable(log.level.toUpperCase()).padEnd(5);
  return [
    paint(DIM, clockTime(log.time)),
    paint(LEVEL_STYLES[levelOf(log.severity)], level),
    log.name && paint(CYAN, printable(log.name)),
    printable(log.message),
    fieldsPart(log.fields, paint, errors),
    log.caller ? paint(DIM, printable(callerText(log.caller))) : "",
  ];
}

function spanParts(span: SpanRecord, paint: Paint, errors: ErrorValue[]): string[] {
  const { code, message } = span.status;
  return [
    paint(DIM, clockTime(span.endTime)),
    paint(SPAN_STYLE, "SPAN "),
    paint(CYAN, printable(span.name)),
    durationText(span.duration),
    code === STATUS_ERROR ? paint(RED, message ? `failed: ${printable(message)}` : "failed") : "",
    fieldsPart(span.attributes, paint, errors),
  ];
}

const fieldsPart = (fields: Values, paint: Paint, errors: ErrorValue[]): string =>
  Object.keys(fields).length > 0 ? paint(DIM, showFields(fields, errors)) : "";

export function formatConsole(record: AnyRecord, color: boolean): string {
  const paint = painter(color);
  const errors: ErrorValue[] = [];
  const parts = record.type === "log" ? logParts(record, paint, errors) : spanParts(record, paint, errors);
  const stacks = errors.flatMap((error) => fullStack(error).split("\n"));
  return parts.filter(Boolean).join(" ") + stacks.map((line) => `\n  ${paint(DIM, `| ${printable(line)}`)}`).join("");
}
