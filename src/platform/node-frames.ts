// Reads the top of the stack from inside a promise hook.

type Frame = NodeJS.CallSite;
type Hook = (...args: never[]) => void;
type Capture = (below: Hook, count: number) => Frame[];

// A realm of its own has its own `Error`, so the host's may be frozen, or format stacks as it likes.
const CAPTURE = `
  Error.prepareStackTrace = (_, frames) => frames;
  (below, count) => {
    const holder = {};
    Error.stackTraceLimit = count;
    Error.captureStackTrace(holder, below);
    return holder.stack;
  }`;

let capture: Capture | undefined;
/** 1 while there are several hooks, since Node then calls them from a function of its own. */
let dispatchers = 0;

/** The frame `depth` calls under the one that triggered `hook`. */
export function frameBelow(hook: Hook, depth = 0): Frame | undefined {
  capture ??= process.getBuiltinModule("node:vm").runInNewContext(CAPTURE) as Capture;
  const frames = capture(hook, dispatchers + depth + 1);
  const expected = dispatchers;
  dispatchers = frames[0]?.getFileName() === "node:internal/promise_hooks" ? 1 : 0;
  return dispatchers > expected ? frameBelow(hook, depth) : frames[dispatchers + depth];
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
export function isAtHeader(frame: Frame): boolean {
  if (frame.getLineNumber() !== frame.getEnclosingLineNumber()) return false;
  const columns = (frame.getColumnNumber() ?? 0) - (frame.getEnclosingColumnNumber() ?? 0);
  return columns <= HEADER_COLUMNS || columns <= HEADER_COLUMNS + (frame.getFunctionName()?.length ?? 0);
}

export const startsImport = (frame: Frame): boolean => frame.getFileName() === "node:internal/modules/esm/utils";
