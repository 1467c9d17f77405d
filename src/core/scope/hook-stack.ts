// Reads the top of the stack from inside a promise hook.
import type { Callee } from "../platform/types.js";

type Frame = NodeJS.CallSite;

/** Reads the stack below one hook. A realm of its own has its own `Error`, so the host's may be frozen or replaced. */
export interface Probe {
  Error: ErrorConstructor;
  holder: { stack: Frame[] };
  hook: Callee;
}

const PROBE = "Error.prepareStackTrace = (_, frames) => frames; Error.stackTraceLimit = 1; ({ Error, holder: {} })";

export const createProbe = (hook: Callee): Probe => ({
  ...process.getBuiltinModule("node:vm").runInNewContext(PROBE),
  hook,
});

/** Node calls a hook through up to this many functions of its own. */
const MOST_DISPATCHERS = 5;
const isDispatcher = (frame: Frame | undefined): boolean =>
  /^node:internal\/(promise|async)_hooks$/.test(frame?.getFileName() ?? "");

/**
 * The frame that triggered the hook, once the hook has captured the stack into the probe. It has to do that itself,
 * since V8 decodes each frame that it skips, at about a quarter of a capture's cost.
 */
export function capturedFrame({ Error: realm, holder, hook }: Probe): Frame | undefined {
  const { stack } = holder;
  const last = realm.stackTraceLimit - 1;
  if (!isDispatcher(stack[last]) && (last === 0 || isDispatcher(stack[last - 1]))) return stack[last];
  realm.stackTraceLimit = MOST_DISPATCHERS + 1;
  realm.captureStackTrace(holder, hook);
  const dispatchers = holder.stack.findLastIndex(isDispatcher) + 1;
  realm.stackTraceLimit = dispatchers + 1;
  return holder.stack[dispatchers];
}

/** The frame of the function that called the one that triggered the hook. */
export function callerFrame({ Error: realm, holder, hook }: Probe): Frame | undefined {
  const usual = realm.stackTraceLimit++;
  realm.captureStackTrace(holder, hook);
  realm.stackTraceLimit = usual;
  return holder.stack[usual];
}

export const isBuiltin = (frame: Frame): boolean => frame.getLineNumber() === null;

export function resumesGenerator(frame: Frame | undefined): boolean {
  if (frame === undefined || !isBuiltin(frame)) return false;
  const name = frame.getFunctionName();
  // `yield*` and `for await` wrap a plain iterator in one that has the same methods.
  return (
    (name === "next" || name === "return" || name === "throw") && frame.getTypeName() !== "Async-from-Sync Iterator"
  );
}

/** Room for `async function `, or for `async ` and a computed key. */
const HEADER_COLUMNS = 40;

/** An async function makes its promise at its parameter list; native code makes one from a call in the body. */
export function isAtHeader(frame: Frame, line: number): boolean {
  if (line !== frame.getEnclosingLineNumber()) return followsTypeParameters(frame, line);
  const columns = (frame.getColumnNumber() ?? 0) - (frame.getEnclosingColumnNumber() ?? 0);
  if (columns <= HEADER_COLUMNS || columns <= HEADER_COLUMNS + (frame.getFunctionName()?.length ?? 0)) return true;
  return followsTypeParameters(frame, line);
}

const placesRead = new Map<string, boolean>();

/** Node turns types into spaces, so a generic function's parameters can be anywhere. Only its source tells. */
function followsTypeParameters(frame: Frame, line: number): boolean {
  const file = frame.getFileName() ?? "";
  if (!/\.[cm]?ts(\?|$)/.test(file)) return false;
  const place = `${frame.getPosition()} ${file}`;
  if (!placesRead.has(place)) {
    placesRead.set(place, false);
    const { readFileSync } = process.getBuiltinModule("node:fs");
    const lines = readFileSync(file.startsWith("file:") ? new URL(file) : file, "utf8").split("\n");
    const column = (frame.getColumnNumber() ?? 0) - 1;
    const text = lines[line - 1] ?? "";
    placesRead.set(place, text[column] === "(" && text.slice(0, column).trimEnd().endsWith(">"));
  }
  return placesRead.get(place) === true;
}

export const startsImport = (frame: Frame): boolean => frame.getFileName() === "node:internal/modules/esm/utils";
