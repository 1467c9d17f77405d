// `console`. Its lines are printed as they are, and a copy of each is exported.
import { activeContext } from "../../../core/context/active.js";
import { isError } from "../../../core/record/errors.js";
import { type Level, severityOf } from "../../../core/record/levels.js";
import { runtime } from "../../../core/runtime/runtime.js";
import { safely } from "../../../core/runtime/warn.js";
import type { Library } from "../library.js";
import type { Step } from "../wrap.js";
import { CONSOLE_METHODS, formatted, levelOfCall } from "./console-text.js";
import { exportCopy, isLoggerWriting, isPrintedByApp, scopeOf, whileWriting } from "./copy.js";

const SCOPE = scopeOf("console");
/** As far as `console` prints. */
const [DEEPEST, MOST_ITEMS] = [2, 100];

/** No more than `console` shows of a value: it runs no getter and no `toJSON`, and lets an object hide its members. */
function asShown(given: unknown, depth = 0): unknown {
  if (Object(given) !== given) return given;
  const value = given as object;
  const { inspect, types } = process.getBuiltinModule("node:util");
  const showsItself = typeof value === "function" || types.isProxy(value) || inspect.custom in value;
  if (showsItself || depth > DEEPEST) return inspect(value, { depth: DEEPEST - depth });
  if (isError(value) || types.isDate(value) || types.isRegExp(value) || ArrayBuffer.isView(value)) return value;
  const inner = (item: unknown) => asShown(item, depth + 1);
  if (types.isMap(value))
    return new Map([...value].slice(0, MOST_ITEMS).map(([key, item]) => [inner(key), inner(item)]));
  if (Array.isArray(value) || types.isSet(value)) {
    const items = Array.isArray(value) ? value : [...value];
    return [...items.slice(0, MOST_ITEMS).map(inner), ...(items.length > MOST_ITEMS ? ["…"] : [])];
  }
  const shown = (key: string) => {
    const member = Object.getOwnPropertyDescriptor(value, key);
    return [key, member?.get ? "[Getter]" : inner(member?.value)];
  };
  return Object.fromEntries(Object.keys(value).map(shown));
}

function exportCall(level: Level, args: unknown[]): Step | undefined {
  if (args.length === 0 || isLoggerWriting() || runtime.captures.has(console) || !isPrintedByApp()) return undefined;
  // First, since printing a value may print more.
  const step = whileWriting();
  safely("tracing console", () =>
    exportCopy(SCOPE, level, severityOf(level) as number, activeContext(), (draft) => {
      const error = args.find(isError);
      if (error) draft.addFields({ error });
      draft.setMessage(process.getBuiltinModule("node:util").stripVTControlCharacters(formatted(args, asShown)));
    }),
  );
  return step;
}

export const nodeConsole: Library = {
  name: "console",
  packages: [],
  helper: "",
  wrapBuiltIn(wrap) {
    // A transport of pino's prints lines that the main thread has exported.
    if (process.getBuiltinModule("node:worker_threads").workerData?.stateBuf) return;
    for (const name of CONSOLE_METHODS) wrap(console, name, (_, args) => exportCall(levelOfCall(name, args), args));
  },
};
