// A page has no async context, and no sign of an `await`. So a block counts as active only while the stack shows
// the function that opened it, called by the same path, and further on. docs/runtimes.md has the limits of this.
import type { Context } from "@opentelemetry/api";
import { sameFunction, samePlace } from "./call-sites.js";
import type { Block, Callee, Confinement, Storage } from "./types.js";

type Frame = NodeJS.CallSite;

const DEEPEST = 200;

let active: Context | undefined;
/** The context of the innermost `run`, which is exact. */
let certain: Context | undefined;
/** The stack at which each block was opened. */
const openedAt = new WeakMap<Context, Frame[]>();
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

function get(): Context | undefined {
  let now: Frame[] | undefined;
  while (active && active !== certain && openedAt.has(active)) {
    now ??= stackBelow(get);
    if (isInside(openedAt.get(active) as Frame[], now)) break;
    active = (active as Block).enclosing;
  }
  return active;
}

function run<T>(context: Context, fn: () => T): T {
  const before = [active, certain];
  active = certain = context;
  try {
    return fn();
  } finally {
    [active, certain] = before;
  }
}

function opened(block: Block, _: Storage, opener: Callee): void {
  const stack = stackBelow(opener);
  const [top, caller] = stack;
  openedAt.set(block, stack);
  queueMicrotask(() => (active = undefined));
  if (!top || (caller && !caller.isAsync()) || globalThis.event) return;
  // Another call of this function, waiting inside the same block, could resume next and look just like this one.
  uncalled = uncalled.filter((other) => other.block.isOpen).slice(-DEEPEST);
  if (uncalled.some((other) => samePlace(other.top, top))) openedAt.set(block, []);
  uncalled.push({ block, top });
}

const isPage = (): boolean => "document" in globalThis || "importScripts" in globalThis;

export function createStorage(): Storage {
  // Edge runtimes have this class, but not its `enterWith`.
  const host = globalThis as { AsyncLocalStorage?: typeof import("node:async_hooks").AsyncLocalStorage };
  const Local = host.AsyncLocalStorage ?? globalThis.process?.getBuiltinModule?.("node:async_hooks")?.AsyncLocalStorage;
  if (!Local) return { get, run, enter: (context) => (active = context), endsAtAwait: true };
  const local = new Local<Context>();
  return { get: () => local.getStore(), run: (context, fn) => local.run(context, fn), enter: undefined };
}

export function createConfinement(): Confinement | undefined {
  return isPage() && stackBelow(createConfinement).length > 0 ? { opened, left() {} } : undefined;
}
