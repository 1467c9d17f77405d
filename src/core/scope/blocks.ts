// A block is a context that is active from one statement to another, as `using` needs, rather than for a callback.
// Invariant: a block is entered only if something will take it out of the caller's way when its function suspends.
// In rewritten code that is the function's `Tracker`; anywhere else, the runtime's confinement.

import type { Context } from "@opentelemetry/api";
import { storage } from "../context/active.js";
import type { Layer } from "../context/context.js";
import type { Callee } from "../platform/types.js";
import { runtime } from "../runtime/runtime.js";
import { warnOnce } from "../runtime/warn.js";
import { limitChain } from "./chain.js";

const { scope } = runtime;

/** False where a block could leak to a caller. It is then not entered: a missing parent is better than a wrong one. */
export function enterBlock(block: Layer, opener: Callee, claimed = scope.claimed): boolean {
  const store = storage();
  if (claimed === undefined && scope.confinement === undefined)
    scope.confinement = runtime.parts?.createConfinement() ?? null;
  if (store.enter === undefined || (claimed === undefined && !scope.confinement)) {
    const cure = store.enter ? "build with spanlog/plugin, or nest" : "nest";
    warnOnce(`this runtime cannot keep span() active in its block; ${cure} with withSpan() or span.span()`);
    return false;
  }
  block.enclosing = store.get();
  block.isOpen = true;
  limitChain(block);
  if (claimed === undefined) scope.confinement?.opened(block, store, opener);
  else claimed.push(block);
  store.enter(block);
  return true;
}

/** Takes the block out of the current context, and leaves alone a context that it is no part of. */
export function leaveBlock(block: Layer): void {
  const store = storage();
  const current = store.get();
  if (current === block) {
    scope.confinement?.left(block);
    store.enter?.(block.enclosing);
  } else unlink(block, current);
  block.isOpen = false;
}

/** For the end of a `using` block, after which nothing needs its `enclosing` context. */
export function disposeBlock(block: Layer): void {
  scope.confinement?.disposing?.(block);
  leaveBlock(block);
  block.enclosing = undefined;
}

/** For a block that ends before the ones opened inside it: they stay active, and will return past it. */
function unlink(block: Layer, current: Context | undefined): void {
  for (let inner = current as Layer | undefined; inner; inner = inner.enclosing as Layer | undefined) {
    if (inner.enclosing !== block) continue;
    inner.enclosing = block.enclosing;
    scope.confinement?.left(block);
    return;
  }
}
