// Reads the top of the stack from inside a promise hook.

import type { Callee } from "./types.js";

type Frame = NodeJS.CallSite;

/** A realm of its own has its own `Error`, so the host's may be frozen, or format stacks as it likes. */
export interface Probe {
  Error: ErrorConstructor;
  holder: { stack: Frame[] };
}

const PROBE = "Error.prepareStackTrace = (_, frames) => frames; Error.stackTraceLimit = 1; ({ Error, holder: {} })";

export const createProbe = (): Probe => process.getBuiltinModule("node:vm").runInNewContext(PROBE);

/**
 * The frame that triggered `hook`, once the hook has captured the stack into the probe. It has to do that itself,
 * since V8 decodes each frame that it skips, at about a quarter of a capture's cost.
 */
export function capturedFrame(probe: Probe, hook: Callee): Frame | undefined {
  const { stack } = probe.holder;
  // While there are several hooks, Node calls them from a function of its own.
  const dispatchers = stack[0]?.getFileName() === "node:internal/promise_hooks" ? 1 : 0;
  if (probe.Error.stackTraceLimit === dispatchers + 1) return stack[dispatchers];
  probe.Error.stackTraceLimit = dispatchers + 1;
  return frameBelow(probe, hook, 0);
}

/** The frame `depth` calls under the one that triggered `hook`. */
export function frameBelow({ Error: realm, holder }: Probe, hook: Callee, depth: number): Frame | undefined {
  const usual = realm.stackTraceLimit;
  realm.stackTraceLimit = usual + depth;
  realm.captureStackTrace(holder, hook);
  realm.stackTraceLimit = usual;
  return holder.stack[usual + depth - 1];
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
