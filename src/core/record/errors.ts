import type { Fields, Value, Values } from "./types.js";
import { evaluate, fieldsOf, isValues, put, thrownMarker } from "./values.js";

/** An error in a record. It is known by its shape, which survives JSON and a trip between threads. */
export type ErrorValue = Values & { type: string; message: string; stack: string };

export function isError(value: unknown): value is Error {
  try {
    // The tag also matches errors from another realm, such as a test runner's sandbox.
    return (
      typeof value === "object" &&
      (value instanceof Error || Object.prototype.toString.call(value) === "[object Error]")
    );
  } catch {
    return false;
  }
}

const TEXT_KEYS = ["name", "message", "stack"];
/** These are often not enumerable. */
const ERROR_KEYS = ["code", "cause", "errors", "error", "suppressed"];

const textFrom = (get: () => unknown): string => evaluate(() => String(get() ?? ""), String) as string;

/** An error's `toJSON` chooses its members, but seldom thinks of its cause. */
function shownOf(error: Error): object {
  try {
    const source = fieldsOf(error);
    return source === error || !isError(error.cause) ? source : { cause: error.cause, ...source };
  } catch (thrown) {
    return { toJSON: thrownMarker(thrown) };
  }
}

/** A subclass that sets no name of its own would be reported as plain "Error". */
const classOf = (error: Error): string =>
  textFrom(() => (error.name === "Error" && error.constructor?.name) || error.name);

export const OTHER_ERROR = "_OTHER";

/** The conventions' `error.type`: the error's class; or, since that says nothing of a plain `Error`, its code. */
export function errorType(thrown: unknown): string {
  const { name, code } = evaluate(
    () => ({ name: Object(thrown).name, code: Object(thrown).code }),
    () => ({}),
  ) as Fields;
  const type = isError(thrown) ? classOf(thrown) : typeof name === "string" ? name : "";
  return (type === "Error" || type === "") && typeof code === "string" && code ? code : type || OTHER_ERROR;
}

/** What a record shows of an error: three texts, and the `keys` of `members`. */
export function errorParts(error: Error) {
  const type = classOf(error);
  const message = textFrom(() => error.message);
  const stack = textFrom(() => error.stack) || `${type}: ${message}`;
  const members = shownOf(error);
  const own = Object.keys(members).filter((key) => !TEXT_KEYS.includes(key) && !ERROR_KEYS.includes(key));
  return { type, message, stack, members, keys: [...ERROR_KEYS, ...own] };
}

/** A stack keeps at least this much of a long message. */
export const MESSAGE_HEAD = 256;

export const isErrorValue = (value: Value | undefined): value is ErrorValue =>
  isValues(value) &&
  typeof value.stack === "string" &&
  typeof value.type === "string" &&
  typeof value.message === "string";

/** The stack, followed by those of the error's members and causes. */
export function fullStack(error: ErrorValue): string {
  // A stack is written when the error is made, and in some browsers it has no message at all.
  let text = error.stack.includes(error.message.slice(0, MESSAGE_HEAD))
    ? error.stack
    : `${error.type}: ${error.message}\n${error.stack}`;
  const inner = (value: Value) => (isErrorValue(value) ? fullStack(value) : textOf(value));
  if (Array.isArray(error.errors)) {
    for (const member of error.errors) text += `\n  Includes: ${inner(member).replaceAll("\n", "\n  ")}`;
  }
  return error.cause === undefined ? text : `${text}\nCaused by: ${inner(error.cause)}`;
}

export function textOf(value: Value): string {
  if (typeof value !== "object") return String(value);
  try {
    return JSON.stringify(value);
  } catch {
    // A replacer is slow, and only a bigint needs one.
    return JSON.stringify(value, (_, item) => (typeof item === "bigint" ? String(item) : item));
  }
}

/** OpenTelemetry's `exception.*` attributes for a thrown value. */
export function exceptionAttributes(error: Value): Values {
  if (!isValues(error)) return { "exception.message": textOf(error) };
  const attributes: Values = {};
  for (const key of Object.keys(error)) {
    put(attributes, `exception.${key === "stack" ? "stacktrace" : key}`, error[key] as Value);
  }
  if (isErrorValue(error)) attributes["exception.stacktrace"] = fullStack(error);
  else if (error.name !== undefined || error.code !== undefined) {
    attributes["exception.type"] ??= textOf(error.name ?? error.code ?? null);
  } else attributes["exception.message"] ??= textOf(error);
  return attributes;
}

/** The key of the error that a log is about: `error`, or else the first field that holds one. */
export function errorKey(fields: Values): string | undefined {
  if (isErrorValue(fields.error)) return "error";
  for (const key in fields) if (isErrorValue(fields[key])) return key;
  return undefined;
}
