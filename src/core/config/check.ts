// Checks the options of a setup call, where a clear throw is kinder than a silent default.
import { levelNames, severityOf } from "../record/levels.js";

/** What a value must be, in words, if it is not; nothing if it is fine. */
export type Check = (value: never) => string | undefined;

export const must =
  (expected: string, test: (value: never) => unknown): Check =>
  (value) =>
    test(value) ? undefined : expected;

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const hasMethods = (value: unknown, ...names: string[]): boolean =>
  isObject(value) && names.every((name) => typeof value[name] === "function");

export const listOf = (value: unknown, test: (item: unknown) => unknown): boolean =>
  Array.isArray(value) && value.every(test);

export const aString: Check = (value) => (typeof value === "string" ? undefined : "a string");
export const aBoolean: Check = (value) => (typeof value === "boolean" ? undefined : "true or false");
export const aFunction: Check = (value) => (typeof value === "function" ? undefined : "a function");
export const anObject: Check = (value) => (isObject(value) ? undefined : "an object");

export const aRatio: Check = (value) =>
  typeof value === "number" && value >= 0 && value <= 1 ? undefined : "a number from 0 to 1";

export const atLeast = (least: number): Check =>
  must(`a number of at least ${least}`, (value) => typeof value === "number" && value >= least);

export const oneOf = (...allowed: unknown[]): Check =>
  must(`one of ${allowed.map((each) => JSON.stringify(each)).join(", ")}`, (value) => allowed.includes(value));

export const aLevel: Check = (value) =>
  typeof value === "string" && severityOf(value) !== undefined ? undefined : `a level (${levelNames()})`;

export const FORMAT_NAMES = ["console", "json", "logfmt", "ecs", "gcp"] as const;

export const aFormat: Check = (value) =>
  typeof value === "function" || FORMAT_NAMES.includes(value) ? undefined : `${FORMAT_NAMES.join(", ")} or a function`;

/** Throws a message that names the first option that is unknown or wrong. Values are not shown: some are secret. */
export function checkOptions(call: string, options: unknown, checks: Record<string, Check>, prefix = ""): void {
  if (!isObject(options)) throw new TypeError(`${call}: ${prefix.slice(0, -1) || "options"} must be an object`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(checks, name)) {
      throw new TypeError(`${call}: unknown option "${prefix}${name}"; known are ${Object.keys(checks).join(", ")}`);
    }
    const expected = value === undefined ? undefined : checks[name]?.(value as never);
    if (expected) throw new TypeError(`${call}: "${prefix}${name}" must be ${expected}`);
  }
}

export const aSink: Check = (sink) => {
  if (!hasMethods(sink, "log") && !hasMethods(sink, "span")) return "a sink: an object with a log or span function";
  const { level } = sink as { level?: never };
  return level !== undefined && aLevel(level) ? `a sink whose level is one of ${levelNames()}` : undefined;
};

export function checkSink(call: string, sink: unknown): void {
  const expected = aSink(sink as never);
  if (expected) throw new TypeError(`${call}: the argument must be ${expected}`);
}
