// Each block leads to the context that it was opened in, and so to the block before it. In a loop of timers, that
// chain would hold every span that the loop ever made. So far from the newest block, a link is made weak. What lies
// beyond it lives as long as someone holds its span, and so could still end that span.
import type { Context, Span } from "@opentelemetry/api";
import { contextWith, type Layer, spanIn } from "../context/context.js";

const STRONG_LINKS = 16;

/** The key under which a span made by `span()` shows its block, until it is disposed of. */
export const HELD_BLOCK = Symbol.for("spanlog.heldBlock");

/** A context made from a block, as by `withContext`, is no block itself, but holds that one through its span. */
function blockBefore(block: Layer | undefined): Layer | undefined {
  const outer = block?.enclosing as Layer | undefined;
  return outer?.depth ? outer : (outer?.span as { [HELD_BLOCK]?: Layer } | undefined)?.[HELD_BLOCK];
}

/** For a block that has just been given its `enclosing`. */
export function limitChain(newest: Layer): void {
  newest.depth = (blockBefore(newest)?.depth ?? 0) + 1;
  if (newest.depth % STRONG_LINKS !== 0) return;
  let far: Layer | undefined = newest;
  for (let count = 0; count < STRONG_LINKS; count++) far = blockBefore(far);
  const outer = blockBefore(far) && far?.enclosing;
  if (!outer) return;
  const span = spanIn(outer);
  const link = weakLink(new WeakRef(outer), span && new WeakRef(span), contextWith(outer, undefined));
  Object.defineProperty(far, "enclosing", link);
}

/** Apart from its caller, so that the accessors hold none of the variables there. */
const weakLink = (outer: WeakRef<Context>, span: WeakRef<Span> | undefined, values: Context): PropertyDescriptor => ({
  get: () => outer.deref() ?? contextWith(values, span?.deref()),
  set(this: Layer, value: Context | undefined) {
    Object.defineProperty(this, "enclosing", { value, writable: true });
  },
});
