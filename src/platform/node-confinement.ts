// An async function that enters a context before its first `await` would hand that context to its caller.
// V8's promise hooks show the moment it suspends: there the caller's context is put back, and the function's own is
// saved on the continuation. docs/context.md has the whole method.
import type { Context } from "@opentelemetry/api";
import { sameFunction, samePlace } from "./call-sites.js";
import {
  capturedFrame,
  createProbe,
  frameBelow,
  isAtHeader,
  isBuiltin,
  type Probe,
  resumesGenerator,
  startsImport,
} from "./node-frames.js";
import { storesOnResource } from "./node-storage.js";
import type { Block, Confinement, Storage } from "./types.js";

/** An async function that was called after a block opened, and has neither suspended nor returned. */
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
  continuation: Continuation;
  block: Block;
}

const RESUME = Symbol("spanlog.resume");
const AWAITER = Symbol("spanlog.awaiter");
/** `null` resumes outside any context. */
type Continuation = object & { [RESUME]?: Context | null | undefined; [AWAITER]?: Awaiter };

let probe: Probe;
let storage: Storage;
let clock = 0;
/** How many open blocks belong to functions that have yet to suspend. At 0 the hooks return at once. */
let fresh = 0;
/** Blocks opened up to this moment are no longer fresh. */
let watchedSince = 0;
const calls: Call[] = [];
/** False only while a resumed function runs with no async call above it: then no caller can receive a leak. */
let mayHaveCaller = true;
let lastSaved: Continuation | undefined;
let lastAwaited: object | undefined;
let lastMade: object | undefined;
let lastDerived: Continuation | undefined;
/** Who waits for the callback that is running. */
let awaiter: Awaiter | undefined;
let importSite: NodeJS.CallSite | undefined;

function onPromise(promise: object, parent: object | undefined): void {
  if (parent === undefined) mayHaveCaller = true;
  else if (parent === lastSaved) {
    // Awaiting a non-promise makes two promises: a wrapper, then the continuation.
    (promise as Continuation)[RESUME] = lastSaved[RESUME];
    lastSaved = undefined;
    return;
  } else noteDerived(promise, parent);
  if (fresh === 0) return;
  lastMade = promise;
  if (parent !== undefined && parent === lastAwaited) return;
  try {
    probe.Error.captureStackTrace(probe.holder, onPromise);
    const frame = capturedFrame(probe, onPromise);
    if (frame === undefined) return;
    if (parent === undefined) noteCall(promise, frame);
    // A built-in frame is `.then`, not `await`.
    else if (!isBuiltin(frame)) noteAwait(promise, frame);
  } catch {
    // A full stack or a missing source gets here, and a throw from a hook would end the process.
  }
}

function noteDerived(promise: Continuation, parent: object): void {
  if (parent === lastDerived) {
    const block = storage.get() as Block | undefined;
    if (block?.isOpen) lastDerived[AWAITER] = { continuation: promise, block };
  } else if (awaiter?.block.isOpen) promise[AWAITER] = awaiter; // One more `.then` for each `await using`.
  lastDerived = promise;
}

function noteCall(promise: object, frame: NodeJS.CallSite): void {
  const line = frame.getLineNumber();
  if (line === null) {
    if (resumesGenerator(frame)) calls.push({ promise, frame: undefined, since: clock });
  } else if (isAtHeader(frame, line) && !(importSite && samePlace(importSite, frame))) {
    calls.push({ promise, frame, since: clock });
    // `import()` goes on to make a promise from its caller's frame, which in minified code can pass for a header.
    if (startsImport(frame)) importSite = frameBelow(probe, onPromise, 1);
  }
}

const isCallOf = (call: Call, frame: NodeJS.CallSite): boolean =>
  call.frame ? sameFunction(call.frame, frame) : resumesGenerator(frameBelow(probe, onPromise, 1));

function noteAwait(promise: Continuation, frame: NodeJS.CallSite): void {
  lastAwaited = promise;

  // A noted call that is not the one awaiting was no async call after all, and is over.
  let call = calls.pop();
  while (call && !isCallOf(call, frame)) call = calls.pop();

  const own = returnToCaller(call);
  if (own === undefined) return;
  promise[RESUME] = own;
  lastSaved = promise;
}

/**
 * Leaves the blocks that an async function opened, and gives the context that it had, if it opened any. With no
 * `call`, it is the function that was running when the first block opened.
 */
function returnToCaller(call: Call | undefined): Context | undefined {
  const since = Math.max(call?.since ?? 0, watchedSince);
  const own = storage.get();
  let callers = own as Block | undefined;
  while (callers !== undefined && callers.opened > since) {
    noLongerFresh(callers);
    callers = callers.enclosing as Block | undefined;
  }
  if (call === undefined) stopWatching();
  if (callers === own) return undefined;
  storage.enter?.(callers);
  return own;
}

/** An async function may also return with a span still open, to end it in a callback. */
function onSettled(promise: object): void {
  if (promise === lastDerived) lastDerived = undefined;
  if (fresh === 0) return;
  try {
    const index = calls.findLastIndex((call) => call.promise === promise);
    if (index >= 0) returnToCaller(calls.splice(index)[0]);
    else if (promise !== lastMade) {
      // `resolve()` and `reject()` are built in; only an async function's own end settles from its own frame.
      probe.Error.captureStackTrace(probe.holder, onSettled);
      const frame = capturedFrame(probe, onSettled);
      if (frame !== undefined && !isBuiltin(frame) && calls.length === 0) returnToCaller(undefined);
    }
  } catch {
    // As in `onPromise`.
  }
}

function onResume(promise: Continuation): void {
  if (fresh > 0) stopWatching();
  mayHaveCaller = false;
  lastSaved = lastAwaited = lastDerived = undefined;
  awaiter = promise[AWAITER];
  const own = promise[RESUME];
  if (own !== undefined) storage.enter?.(own ?? undefined);
}

function stopWatching(): void {
  fresh = 0;
  lastMade = undefined;
  watchedSince = clock;
  if (calls.length > 0) calls.length = 0;
}

function opened(block: Block, into: Storage): void {
  storage = into;
  if (!mayHaveCaller) return;
  block.opened = ++clock;
  fresh++;
}

function noLongerFresh(block: Block): void {
  if (block.opened > watchedSince && --fresh === 0) stopWatching();
  block.opened = 0;
}

function left(block: Block): void {
  noLongerFresh(block);
  if (awaiter?.block !== block) return;
  awaiter.continuation[RESUME] = block.enclosing ?? null;
  if (block.enclosing) awaiter.block = block.enclosing as Block;
}

function installHooks(): () => void {
  const { promiseHooks } = process.getBuiltinModule("node:v8");
  const hooks = { init: onPromise, settled: onSettled };
  if (!storesOnResource)
    return promiseHooks.createHook({ ...hooks, before: onResume as (promise: object) => void }) as () => void;

  // Here the context can be entered only once async_hooks has made the promise the running resource. The order of
  // promise hooks changes with each new user of async_hooks, so ask async_hooks itself.
  const { createHook, executionAsyncResource } = process.getBuiltinModule("node:async_hooks");
  const { isPromise } = process.getBuiltinModule("node:util").types;
  createHook({
    before() {
      const resource = executionAsyncResource();
      if (resource instanceof Promise || isPromise(resource)) onResume(resource as Continuation);
    },
    // A continuation made before the hooks were on resumes unannounced, on a resource that others share.
    after() {
      mayHaveCaller = true;
    },
  }).enable();
  return promiseHooks.createHook(hooks) as () => void;
}

/** Runs the mechanism once on a stand-in, since other runtimes offer these functions without their behaviour. */
function works(): boolean {
  const block = { enclosing: undefined, opened: 0 } as Block;
  let active: Context | undefined = block;
  const enter = (context: Context | undefined) => {
    active = context;
  };
  const standIn = { get: () => active, enter } as Storage;
  let keptInside = false;
  const helper = async () => void (await null);
  void (async () => {
    opened(block, standIn);
    const pending = helper();
    keptInside = active === block;
    await pending;
  })();
  // The stand-in's continuation must not enter the real storage.
  if (lastSaved) lastSaved[RESUME] = undefined;
  return keptInside && active === undefined;
}

/** Installs the hooks. Gives nothing where the runtime cannot confine a block. */
export function createConfinement(): Confinement | undefined {
  try {
    probe = createProbe();
    const uninstall = installHooks();
    if (works()) return { opened, left };
    uninstall();
  } catch {
    // No promise hooks here.
  }
  return undefined;
}
