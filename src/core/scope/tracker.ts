// A tracker watches over the `using` declarations of one call of a rewritten function.
// Invariant: while the function runs, its innermost block is active; while it is suspended, none of its blocks is.
// Rewritten code calls `pause` before each suspension, and `resume` wherever it may go on: after it, or in a
// `catch` or `finally`. Either may come twice. src/rewrite/README.md shows the code that makes these calls.

import type { Context } from "@opentelemetry/api";
import { storage } from "../context/active.js";
import { CORE, contextWith, type Layer } from "../context/context.js";
import { runtime } from "../runtime/runtime.js";
import { enterBlock, leaveBlock } from "./blocks.js";

// Compilers look here on runtimes that have no `using` yet.
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");
const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");

/** The key under which an open span made by `span()` shows its block. */
export const BLOCK = Symbol.for("spanlog.block");

interface Span extends Disposable {
  [BLOCK]?: Layer | undefined;
  fail(error: unknown): void;
}

/** One declaration whose value is a span, or opened one. */
interface Held {
  /** How many `try` statements of the rewrite enclose it. */
  depth: number;
  span: Span | undefined;
  /** Outermost first. */
  blocks: Layer[];
  /** The context outside those blocks. */
  outside: Context | undefined;
  /** Set if the tracker disposes of it, which it can do after it has seen the exception. */
  taken: Disposable | undefined;
}

const isObject = (value: unknown): value is Record<PropertyKey, unknown> =>
  (typeof value === "object" && value !== null) || typeof value === "function";

export class Tracker {
  readonly #held: Held[] = [];
  #claimed: Layer[] | undefined = undefined;
  #outerClaim: Layer[] | undefined = undefined;
  /** The function's own context, while that is set aside. */
  #paused: Context | undefined = undefined;
  /** False once the function runs from the microtask queue, where the runtime itself keeps contexts apart. */
  #hasCaller = true;
  #thrown: { error: unknown } | undefined = undefined;
  /** The value of the last declaration. */
  value: unknown = undefined;

  /** Blocks that open from now until `hold` are this function's. */
  claim(): void {
    if (this.#claimed !== undefined) return;
    this.#outerClaim = runtime.scope.claimed;
    runtime.scope.claimed = this.#claimed = [];
  }

  #endClaim(): Layer[] {
    const claimed = this.#claimed;
    if (claimed === undefined) return [];
    runtime.scope.claimed = this.#outerClaim;
    this.#claimed = undefined;
    return claimed.length === 1 && claimed[0]?.isOpen ? claimed : claimed.filter((block) => block.isOpen);
  }

  /** Returns true if the tracker will dispose of `value`, and so the language must not. */
  hold(value: unknown, depth: number, takes: "nothing" | "a span" | "a wrapper too"): boolean {
    this.value = value;
    const claimed = this.#endClaim();
    // A helper may have opened them inside a context of its own, which is over.
    const blocks = claimed.length === 0 || claimed[claimed.length - 1] === storage().get() ? claimed : [];
    const span = isObject(value) && CORE in value ? (value as unknown as Span) : undefined;
    const own = span?.[BLOCK];
    // It was opened earlier, or by an async helper. Its own block may still be in use there.
    if (own !== undefined && !blocks.includes(own)) enterBlock(contextWith(own, own.span), this.hold, blocks);
    if (span === undefined && blocks.length === 0) return false;
    const isTaken = span
      ? takes !== "nothing"
      : takes === "a wrapper too" && isObject(value) && isDisposedAtOnce(value);
    const taken = isTaken ? (value as Disposable) : undefined;
    this.#held.push({ depth, span, blocks, outside: blocks[0]?.enclosing, taken });
    return isTaken;
  }

  #outermost(): Held | undefined {
    for (const held of this.#held) if (held.blocks.length > 0) return held;
    return undefined;
  }

  get holdsBlocks(): boolean {
    return this.#outermost() !== undefined;
  }

  /** Gives whoever runs the function their own context back. */
  pause(): void {
    this.#hasCaller = true;
    const outermost = this.#outermost();
    if (outermost === undefined || this.#paused !== undefined) return;
    const store = storage();
    const inside = store.get();
    if (inside === outermost.outside) return;
    this.#paused = inside;
    store.enter?.(outermost.outside);
  }

  /** Returns what to await in place of `value`. */
  pauseToAwait(value: unknown): unknown {
    if (!this.#hasCaller) return value;
    const awaited = this.subscribed(value);
    this.pause();
    this.#hasCaller = storage().endsAtAwait === true;
    return awaited;
  }

  /** A foreign `then` may start the work, as a query builder's does, so it must run in the span. It costs no tick. */
  subscribed(value: unknown): unknown {
    return isObject(value) && this.holdsBlocks && "then" in value ? resolved(value) : value;
  }

  resume(): void {
    const inside = this.#paused;
    if (inside === undefined) return;
    this.#paused = undefined;
    const store = storage();
    const now = store.get();
    // A generator's next step may be another caller's, and its blocks must end in that one's context.
    const before = this.#outermost()?.outside;
    for (const held of now === before ? [] : this.#held) {
      if (held.outside === before) held.outside = now;
      for (const block of held.blocks) if (block.enclosing === before) block.enclosing = now;
    }
    store.enter?.(inside);
  }

  /** An exception is leaving the declarations at `depth`. */
  threw(error: unknown, depth: number): void {
    this.resume();
    this.#thrown = { error };
    for (const block of this.#endClaim().reverse()) leaveBlock(block);
    for (const { depth: own, span, blocks } of this.#held) {
      if (own < depth) continue;
      span?.fail(error);
      for (const block of blocks) if (!block.attached) (block.span as Partial<Span> | undefined)?.fail?.(error);
    }
  }

  /** The declarations at `depth` are over. */
  done(depth: number): void {
    this.resume();
    const leaving = this.#thrown;
    let thrown = leaving;
    this.#thrown = this.value = undefined;
    const all = this.#held;
    while (all.length > 0 && (all[all.length - 1] as Held).depth >= depth) {
      const { taken, blocks, outside } = all.pop() as Held;
      try {
        taken?.[DISPOSE]();
      } catch (error) {
        thrown = { error: thrown ? suppressed(error, thrown.error) : error };
      }
      for (let index = blocks.length - 1; index >= 0; index--) {
        const block = blocks[index] as Layer;
        if (block.isOpen) leaveBlock(block);
        // Compiled code disposes in a callback, if the block has an `await using`. That leaves this context as it was.
        else if (storage().get() === block) storage().enter?.(outside);
      }
    }
    if (thrown !== leaving) throw thrown?.error;
  }

  /** Stands for a resource of `await using`, whose disposal is followed by an `await` that the source does not show. */
  pausingAfter(resource: unknown): unknown {
    if (!this.holdsBlocks) return resource;
    const source = (resource ?? { [DISPOSE]() {} }) as Record<symbol, unknown>;
    if (!isObject(source)) return resource;
    const later = source[ASYNC_DISPOSE];
    const dispose = later ?? source[DISPOSE];
    if (typeof dispose !== "function") return resource;
    const disposer = () => this.#step(() => this.subscribed(dispose.call(source)));
    return { [later ? ASYNC_DISPOSE : DISPOSE]: disposer };
  }

  /** Stands for the operand of `for await` or `yield*`, which suspend after each of its steps. */
  pausingBetween(iterable: unknown): unknown {
    if (!this.holdsBlocks || iterable === undefined || iterable === null) return iterable;
    const open = (key: symbol) => {
      const method = (iterable as Record<symbol, unknown>)[key];
      return typeof method === "function" ? () => this.#stepper(method.call(iterable), key) : method;
    };
    return {
      get [Symbol.asyncIterator]() {
        return open(Symbol.asyncIterator);
      },
      get [Symbol.iterator]() {
        return open(Symbol.iterator);
      },
    };
  }

  #stepper(iterator: unknown, key: symbol): unknown {
    if (!isObject(iterator)) return iterator;
    const stepOf = (method: unknown) =>
      typeof method === "function" ? (...args: unknown[]) => this.#step(() => method.apply(iterator, args)) : method;
    // Closing a plain iterator in `for await` suspends, even if it has no `return`.
    const closeAtOnce = key === Symbol.iterator ? (value: unknown) => ({ value, done: true }) : undefined;
    return {
      next: stepOf(iterator.next),
      get throw() {
        return stepOf(iterator.throw);
      },
      get return() {
        return stepOf(iterator.return ?? closeAtOnce);
      },
    };
  }

  #step(work: () => unknown): unknown {
    this.resume();
    try {
      return work();
    } finally {
      this.pause();
    }
  }
}

const isDisposedAtOnce = (value: Record<PropertyKey, unknown>): boolean =>
  typeof value[DISPOSE] === "function" && !(ASYNC_DISPOSE in value);

/** The language's own `Promise`, since the global may be Bluebird's or Zone's. */
const NativePromise = /* @__PURE__ */ (() => Object.getPrototypeOf((async () => {})()).constructor)();
const resolved = (value: unknown): unknown => NativePromise.resolve(value);

function suppressed(error: unknown, earlier: unknown): unknown {
  if (typeof SuppressedError === "function") return new SuppressedError(error, earlier);
  const message = "An error was suppressed during disposal";
  return Object.assign(new Error(message), { name: "SuppressedError", error, suppressed: earlier });
}
