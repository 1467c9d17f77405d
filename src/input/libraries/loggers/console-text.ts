// A `console` call, as a log's level and message.
import { settings } from "../../../core/config/settings.js";
import { isError } from "../../../core/record/errors.js";
import type { Level } from "../../../core/record/levels.js";
import { Snapshot } from "../../../core/record/snapshot.js";

const LEVELS = { debug: "debug", log: "info", info: "info", warn: "warn", error: "error" } as const;
export type ConsoleMethod = keyof typeof LEVELS;
export const CONSOLE_METHODS = Object.keys(LEVELS) as ConsoleMethod[];

/** Node prints its own warnings, such as a deprecation, with `console.error`. */
export function levelOfCall(method: ConsoleMethod, [first]: unknown[]): Level {
  const isNodesWarning = method === "error" && typeof first === "string" && first.startsWith(`(node:${process.pid}) `);
  return isNodesWarning ? "warn" : LEVELS[method];
}

/** Keys can be told only while an object is still an object, so it is redacted before it becomes text. */
function redacted(value: unknown): unknown {
  if (isError(value)) return `${value.name}: ${value.message}`;
  return typeof value === "object" ? new Snapshot(settings().policy).value(value) : value;
}

/** As `console.log` would write its arguments, on one line. `shown` gives what is printed of one. */
export function formatted(args: unknown[], shown = (value: unknown) => value): string {
  const specifiers =
    typeof args[0] === "string" ? (args[0].match(/%[%sdifjoOc]/g) ?? []).filter((each) => each !== "%%") : [];
  const speaksForItself = (value: unknown, index: number) =>
    specifiers[index - 1] === "%s" &&
    Object(value).constructor !== URL &&
    !/native code|undefined/.test(String(Object(value).toString));
  const safe = args.map((value, index) => (speaksForItself(value, index) ? String(value) : redacted(shown(value))));
  return process
    .getBuiltinModule("node:util")
    .formatWithOptions({ breakLength: Number.POSITIVE_INFINITY, compact: true, depth: 6 }, ...safe);
}
