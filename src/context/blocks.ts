// Makes a context active from one statement to another, as `using` needs, rather than for a callback.
import type { Context } from "@opentelemetry/api";
import { createConfinement } from "#platform";
import { shared } from "../platform/shared.js";
import type { Callee, Confinement } from "../platform/types.js";
import { warnOnce } from "../platform/warn.js";
import { storage } from "./active.js";
import type { Layer } from "./context.js";

const state = shared("blocks", (): { confinement?: Confinement | null } => ({}));

/** False where a block could leak to a caller. It is then not entered: a missing parent is better than a wrong one. */
export function enterBlock(block: Layer, opener: Callee): boolean {
  if (state.confinement === undefined) state.confinement = createConfinement() ?? null;
  const store = storage();
  if (state.confinement === null || store.enter === undefined) {
    warnOnce("this runtime cannot keep span() active in its block; nest with withSpan() or span.span()");
    return false;
  }
  block.enclosing = store.get();
  block.isOpen = true;
  state.confinement.opened(block, store, opener);
  store.enter(block);
  return true;
}

/** Takes the block out of the current context, and leaves alone a context that it is no part of. */
export function leaveBlock(block: Layer): void {
  const store = storage();
  const current = store.get();
  if (current === block) {
    state.confinement?.left(block);
    store.enter?.(block.enclosing);
  } else unlink(block, current);

  // The block keeps its way out, in case its own function has yet to leave it. But a chain of such blocks, as in a
  // loop of timers, would hold every span that it ever made.
  const outer = block.enclosing as Layer | undefined;
  if (outer?.isOpen === false) outer.enclosing = undefined;
  block.isOpen = false;
}

/** For a block that ends before the ones opened inside it: they stay active, and will return past it. */
function unlink(block: Layer, current: Context | undefined): void {
  for (let inner = current as Layer | undefined; inner; inner = inner.enclosing as Layer | undefined) {
    if (inner.enclosing !== block) continue;
    inner.enclosing = block.enclosing;
    state.confinement?.left(block);
    return;
  }
}
