// Confines the blocks of a page's code that is not rewritten. A page has no async context, and no sign of an `await`.
// Invariant: a block counts as active only while the stack shows the function that opened it, called by the same path,
// and further on. docs/runtimes.md has the limits of this.
import { isPage } from "../helpers/page.js";
import { sameFunction, samePlace } from "../platform/call-sites.js";
import type { Block, Callee, Confinement, Storage } from "../platform/types.js";

type Frame = NodeJS.CallSite;

const DEEPEST = 200;

/** Blocks opened by a function that nothing called, as is so after an `await`. */
let uncalled: { block: Block; top: Frame }[] = [];

/** Empty if the engine is not V8, or the stack is too deep to see whole. */
function stackBelow(callee: Callee): Frame[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const set = (prepare: unknown, limit: number) =>
    Reflect.set(Error, "prepareStackTrace", prepare) && Reflect.set(Error, "stackTraceLimit", limit);
  const holder: { stack?: unknown } = {};
  set((_: unknown, frames: Frame[]) => frames, DEEPEST);
  Error.captureStackTrace?.(holder, callee);
  const { stack } = holder;
  set(prepareStackTrace, stackTraceLimit);
  return Array.isArray(stack) && stack.length < DEEPEST && stack[0]?.getEnclosingLineNumber ? stack : [];
}

function isInside([opener, ...callers]: Frame[], now: Frame[]): boolean {
  const [here, ...below] = now.length > callers.length ? now.slice(-callers.length - 1) : [];
  if (!opener || !here || !sameFunction(opener, here) || here.getPosition() <= opener.getPosition()) return false;
  return callers.every(
    (frame, n) => samePlace(frame, below[n] as Frame) && frame.getPromiseIndex() === below[n]?.getPromiseIndex(),
  );
}

function opened(block: Block, storage: Storage, opener: Callee): void {
  const stack = stackBelow(opener);
  const [top, caller] = stack;
  block.isActiveBelow = (reader) => isInside(stack, stackBelow(reader));
  queueMicrotask(() => storage.enter?.(undefined));
  if (!top || (caller && !caller.isAsync()) || globalThis.event) return;
  // Another call of this function, waiting inside the same block, could resume next and look just like this one.
  uncalled = uncalled.filter((other) => other.block.isOpen).slice(-DEEPEST);
  if (uncalled.some((other) => samePlace(other.top, top))) block.isActiveBelow = () => false;
  uncalled.push({ block, top });
}

export function createConfinement(): Confinement | undefined {
  return isPage() && stackBelow(createConfinement).length > 0 ? { opened, left() {} } : undefined;
}
