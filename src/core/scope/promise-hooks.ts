// Confines the blocks of code that is not rewritten. An async function that enters a context before its first `await`
// would hand that context to its caller. V8's promise hooks show the moment it suspends: there the caller's context
// is put back, and the function's own is saved on the continuation. src/rewrite/README.md has the whole method.
//
// The hooks are idle, or they watch. A watch starts when a block opens where a caller may be waiting.
// Invariant: during a watch, `exposed` counts the open blocks whose function has yet to suspend, and `calls` lists,
// outermost first, the async functions called since its start that may still be running. It ends when no block is
// exposed, and never outlasts one synchronous run. No hook may throw, since that ends the process.

import type { Context } from "@opentelemetry/api";
import { sameFunction, samePlace } from "../platform/call-sites.js";
import { replaceEarlierTestFile } from "../platform/node/process.js";
import type { Block, Confinement, Storage } from "../platform/types.js";
import { warnOnce } from "../runtime/warn.js";
import { installHooks } from "./hook-install.js";
import {
  callerFrame,
  capturedFrame,
  createProbe,
  isAtHeader,
  isBuiltin,
  type Probe,
  resumesGenerator,
  startsImport,
} from "./hook-stack.js";

interface Watch {
  /** Blocks opened after this moment are this watch's. */
  since: number;
  exposed: number;
  calls: Call[];
  stackReads: number;
}

interface Call {
  promise: object;
  /** Absent for an async generator, whose own frame is not on the stack yet. */
  frame: NodeJS.CallSite | undefined;
  /** Blocks opened after this moment are the call's own. */
  since: number;
}

/**
 * A function that awaits a `.then` inside a block. That is how compilers write the end of a block that also has an
 * `await using`: its spans are left in the callback, and the function has to learn of it when it resumes.
 */
interface Awaiter {
  continuation: Marked;
  block: Block;
}

const RESUME = Symbol("spanlog.resume");
const AWAITER = Symbol("spanlog.awaiter");
const MADE_IN = Symbol("spanlog.madeIn");
/** A promise, with what the hooks note on it. A `RESUME` of `null` resumes outside any context. */
type Marked = { [RESUME]?: Context | null | undefined; [AWAITER]?: Awaiter; [MADE_IN]?: number };

/** What the hooks know of the synchronous run that is under way. */
interface Run {
  watch: Watch | undefined;
  /** False only while a resumed function runs with no async call above it: then no caller can receive a leak. */
  mayHaveCaller: boolean;
  /** The latest promise of an `await`; of one that saved a context; and of an `await` or a `.then`. */
  awaited: object | undefined;
  saved: Marked | undefined;
  derived: Marked | undefined;
  /** Takes back what `assumeReturned` did for `saved`. */
  undo: (() => void) | undefined;
  /** Who waits for the callback that is running. */
  awaiter: Awaiter | undefined;
}

const run: Run = {
  watch: undefined,
  mayHaveCaller: true,
  awaited: undefined,
  saved: undefined,
  derived: undefined,
  undo: undefined,
  awaiter: undefined,
};

/** What lasts from run to run. `clock` counts the blocks that were exposed. */
const hooks = { clock: 0 } as {
  clock: number;
  storage: Storage;
  onMade: Probe;
  onSettled: Probe;
  importSite?: NodeJS.CallSite | undefined;
};

const CURE = "run node with --import spanlog/using, or build with spanlog/plugin";
/** A block's `opened`, from its function's first `await` until that resumes. */
const SET_ASIDE = -1;
const MANY_READS = 200;

function made(promise: Marked, parent: object | undefined): void {
  try {
    if (parent === undefined) run.mayHaveCaller = true;
    else if (parent === run.saved) {
      // Awaiting a non-promise makes two promises: a wrapper, then the continuation.
      run.undo?.();
      promise[RESUME] = run.saved[RESUME];
      run.saved = run.undo = undefined;
      return;
    } else noteDerived(promise, parent);
    const { watch } = run;
    if (watch === undefined) return;
    promise[MADE_IN] = watch.since;
    if (parent !== undefined && parent === run.awaited) return;
    const probe = hooks.onMade;
    probe.Error.captureStackTrace(probe.holder, probe.hook);
    const frame = capturedFrame(probe);
    if (++watch.stackReads === MANY_READS) warnOfCost();
    if (frame === undefined) return;
    if (parent === undefined) {
      noteCall(watch, promise, frame);
      return;
    }
    // A built-in frame is `.then`, not `await`.
    if (!isBuiltin(frame)) noteAwait(watch, promise, parent, frame);
    else {
      // No hook tells that an async function has returned a promise. But whoever uses its own is outside it.
      const over = watch.calls.findLastIndex((call) => call.promise === parent);
      if (over >= 0) watch.calls.length = over;
    }
  } catch {
    // A full stack or a missing source gets here.
  }
}

/** Not from inside a hook, where a replaced `stderr.write` could make promises of its own. */
function warnOfCost(): void {
  process.nextTick(
    warnOnce,
    `a span() block made over ${MANY_READS} promises, each at the cost of a stack read; ${CURE}`,
  );
}

function noteDerived(promise: Marked, parent: object): void {
  if (parent === run.derived) {
    const block = hooks.storage.get() as Block | undefined;
    // It may be frozen.
    if (block?.isOpen) Reflect.set(parent, AWAITER, { continuation: promise, block });
  } else if (run.awaiter?.block.isOpen) promise[AWAITER] = run.awaiter; // One more `.then` for each `await using`.
  run.derived = promise;
}

function noteCall({ calls }: Watch, promise: object, frame: NodeJS.CallSite): void {
  const line = frame.getLineNumber();
  if (line === null) {
    if (resumesGenerator(frame)) calls.push({ promise, frame: undefined, since: hooks.clock });
  } else if (isAtHeader(frame, line) && !(hooks.importSite && samePlace(hooks.importSite, frame))) {
    calls.push({ promise, frame, since: hooks.clock });
    // `import()` goes on to make a promise from its caller's frame, which in minified code can pass for a header.
    if (startsImport(frame)) hooks.importSite = callerFrame(hooks.onMade);
  }
}

const isCallOf = (call: Call, frame: NodeJS.CallSite): boolean =>
  call.frame ? sameFunction(call.frame, frame) : resumesGenerator(callerFrame(hooks.onMade));

function noteAwait(watch: Watch, promise: Marked, parent: object, frame: NodeJS.CallSite): void {
  run.awaited = promise;

  // A noted call that is not the one awaiting was no async call after all, and is over.
  let call = watch.calls.pop();
  while (call && !isCallOf(call, frame)) call = watch.calls.pop();

  const own = returnToCaller(watch, call);
  if (own !== undefined) save(promise, own, undefined);
  if (call?.frame && call.promise === parent && run.watch) assumeReturned(watch, promise, frame, own);
}

function save(promise: Marked, context: Context | undefined, undo: Run["undo"]): void {
  promise[RESUME] = context;
  run.saved = promise;
  run.undo = undo;
}

/**
 * A function awaits with a call's own promise as the parent. Either that call awaits a non-promise, which a second
 * promise will show at once; or it has returned a promise, and this is its caller, in a recursion. Nothing would show
 * the latter, so it is assumed.
 */
function assumeReturned(watch: Watch, promise: Marked, frame: NodeJS.CallSite, own: Context | undefined): void {
  const outer = watch.calls.at(-1);
  if (outer && !isCallOf(outer, frame)) return;
  const { exposed } = watch;
  const context = hooks.storage.get();
  const blocks = blocksSince(context, outer?.since ?? watch.since).map((block) => [block, block.opened] as const);
  returnToCaller(watch, watch.calls.pop());
  save(promise, own ?? (blocks.length > 0 ? context : undefined), () => {
    for (const [block, opened] of blocks) block.opened = opened;
    if (outer) watch.calls.push(outer);
    run.watch = Object.assign(watch, { exposed });
    if (blocks.length > 0) hooks.storage.enter?.(context);
  });
}

/** Innermost first. */
function blocksSince(context: Context | undefined, since: number): Block[] {
  const blocks: Block[] = [];
  for (let block = context as Block; block?.opened > since; block = block.enclosing as Block) blocks.push(block);
  return blocks;
}

/**
 * Leaves the blocks that an async function opened, and gives the context that it had, if it opened any. With no
 * `call`, it is the function that was running when the watch started.
 */
function returnToCaller(watch: Watch, call: Call | undefined): Context | undefined {
  const own = hooks.storage.get();
  const blocks = blocksSince(own, call?.since ?? watch.since);
  for (const block of blocks) noLongerExposed(block, SET_ASIDE);
  if (call === undefined) run.watch = undefined;
  if (blocks.length === 0) return undefined;
  hooks.storage.enter?.(blocks.at(-1)?.enclosing);
  return own;
}

/** An async function may also return with a span still open, to end it in a callback. */
function settled(promise: Marked): void {
  if (promise === run.derived) run.derived = undefined;
  const { watch } = run;
  if (watch === undefined) return;
  try {
    if (promise[MADE_IN] === watch.since) {
      const index = watch.calls.findLastIndex((call) => call.promise === promise);
      if (index >= 0) returnToCaller(watch, watch.calls.splice(index)[0]);
    } else if (watch.calls.length === 0) {
      // `resolve()` and `reject()` are built in; only an async function's own end settles from its own frame.
      const probe = hooks.onSettled;
      probe.Error.captureStackTrace(probe.holder, settled);
      const frame = capturedFrame(probe);
      if (frame !== undefined && !isBuiltin(frame)) returnToCaller(watch, undefined);
    }
  } catch {
    // As in `made`.
  }
}

function resuming(promise: Marked): void {
  run.mayHaveCaller = false;
  run.watch = run.undo = run.saved = run.awaited = run.derived = undefined;
  run.awaiter = promise[AWAITER];
  const own = promise[RESUME];
  if (own === undefined) return;
  for (let block = own as Block | null; block?.opened === SET_ASIDE; block = block.enclosing as Block) block.opened = 0;
  hooks.storage.enter?.(own ?? undefined);
}

function opened(block: Block, storage: Storage): void {
  hooks.storage = storage;
  if (!run.mayHaveCaller) return;
  run.watch ??= { since: hooks.clock, exposed: 0, calls: [], stackReads: 0 };
  run.watch.exposed++;
  block.opened = ++hooks.clock;
}

const isWatched = (block: Block): boolean => run.watch !== undefined && block.opened > run.watch.since;

function noLongerExposed(block: Block, opened = 0): void {
  if (isWatched(block) && --(run.watch as Watch).exposed === 0) run.watch = undefined;
  block.opened = opened;
}

function left(block: Block): void {
  noLongerExposed(block);
  const { awaiter } = run;
  if (awaiter?.block !== block) return;
  Reflect.set(awaiter.continuation, RESUME, block.enclosing ?? null);
  if (block.enclosing) awaiter.block = block.enclosing as Block;
}

/** A `using` block that has outlasted its watch, and was not resumed, was suspended by something that is no `await`. */
function disposing(block: Block): void {
  if (block.opened === 0 || isWatched(block) || run.awaiter?.block === block || hooks.storage.get() !== block) return;
  warnOnce(
    "a `using` span was active in its caller, since its function is a generator, or is compiled for a target below " +
      `ES2017; compile for ES2017 or later, and for a generator ${CURE}`,
  );
}

/** Runs the mechanism once on a dummy storage, since other runtimes offer these functions without their behaviour. */
function works(): boolean {
  const block = { enclosing: undefined, opened: 0 } as Block;
  let active: Context | undefined = block;
  const enter = (context: Context | undefined) => {
    active = context;
  };
  let keptInside = false;
  const helper = async () => void (await null);
  void (async () => {
    opened(block, { get: () => active, enter } as Storage);
    const pending = helper();
    keptInside = active === block;
    await pending;
  })();
  // This continuation must not enter the real storage.
  if (run.saved) run.saved[RESUME] = undefined;
  return keptInside && active === undefined;
}

function findRecent(test: (promise: object | undefined) => boolean): object | undefined {
  if (test(run.derived)) return run.derived;
  if (test(run.saved)) return run.saved;
  return test(run.awaited) ? run.awaited : run.watch?.calls.findLast(({ promise }) => test(promise))?.promise;
}

/** Installs the hooks. Gives nothing where the runtime cannot confine a block. */
export function createConfinement(): Confinement | undefined {
  try {
    // A continuation made before the hooks were on resumes unannounced, on a resource that others share.
    const returned = () => {
      run.mayHaveCaller = true;
    };
    const [onMade, uninstall] = installHooks({ made, settled, resuming, returned, findRecent });
    hooks.onMade = createProbe(onMade);
    hooks.onSettled = createProbe(settled);
    replaceEarlierTestFile("promise hooks", uninstall);
    if (works()) return { opened, left, disposing };
    uninstall();
  } catch {
    // No promise hooks here.
  }
  return undefined;
}
