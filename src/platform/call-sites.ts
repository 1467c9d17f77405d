// Reads and compares stack frames.
import type { Callee, Caller } from "./types.js";

type Frame = NodeJS.CallSite;

export const sameFunction = (a: Frame, b: Frame): boolean =>
  a.getEnclosingColumnNumber() === b.getEnclosingColumnNumber() &&
  a.getEnclosingLineNumber() === b.getEnclosingLineNumber() &&
  a.getFileName() === b.getFileName();

export const samePlace = (a: Frame, b: Frame): boolean =>
  a.getPosition() === b.getPosition() && a.getFileName() === b.getFileName();

/** Where `callee` was called from. Reads the stack as text, since only that form follows source maps. */
export function readCaller(callee: Callee): Caller | undefined {
  const holder = { stack: "" };
  Error.captureStackTrace?.(holder, callee);
  const frame = String(holder.stack).split("\n", 2)[1] ?? "";
  const [, file, line, column] = /^\s*at (?:async )?(?:[^(]*\()?(.+):(\d+):(\d+)\)?$/.exec(frame) ?? [];
  return file ? { file, line: Number(line), column: Number(column) } : undefined;
}
