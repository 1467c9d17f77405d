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
  return name === "next" || name === "return" || name === "throw";
}

/** Room for `async function `, or for `async ` and a computed key. */
const HEADER_COLUMNS = 40;

/** An async function makes its promise at its parameter list; native code makes one from a call in the body. */
export function isAtHeader(frame: Frame, line: number): boolean {
  if (line !== frame.getEnclosingLineNumber()) return false;
  const columns = (frame.getColumnNumber() ?? 0) - (frame.getEnclosingColumnNumber() ?? 0);
  return columns <= HEADER_COLUMNS || columns <= HEADER_COLUMNS + (frame.getFunctionName()?.length ?? 0);
}

export const startsImport = (frame: Frame): boolean => frame.getFileName() === "node:internal/modules/esm/utils";
