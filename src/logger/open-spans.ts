// Knows the spans that are still open, so that an abrupt exit can end them, without keeping forgotten ones alive.
import { startTimer } from "#platform";
import { shared } from "../platform/shared.js";
import { exit, watchForExit } from "../sinks/exit.js";

export interface OpenSpan {
  /** Its place among the young spans, or the weak reference that stands for it. */
  slot: number | WeakRef<OpenSpan>;
  readonly startTime: number;
  abort(cause: string): void;
}

// A weak reference costs more than the rest of a short span. So a span is held strongly at first, and weakly only
// if it is still open at the next sweep.
const SWEEP_MS = 250;
const MOST_YOUNG = 4096;

const open = /* @__PURE__ */ shared("open spans", () => {
  const old = new Set<WeakRef<OpenSpan>>();
  const forgetter = new FinalizationRegistry<WeakRef<OpenSpan>>((reference) => old.delete(reference));
  return { young: [] as OpenSpan[], old, forgetter, sweepDue: false };
});

function sweep(): void {
  for (const span of open.young.splice(0)) {
    span.slot = new WeakRef(span);
    open.old.add(span.slot);
    open.forgetter.register(span, span.slot);
  }
}

function endAll(cause: string): void {
  const all = [...open.young, ...[...open.old].flatMap((reference) => reference.deref() ?? [])];
  // Children first, as they would have ended.
  for (const span of all.sort((a, b) => b.startTime - a.startTime)) span.abort(cause);
}

export function track(span: OpenSpan): void {
  if (open.young.length >= MOST_YOUNG) sweep();
  span.slot = open.young.push(span) - 1;
  if (open.sweepDue) return;
  open.sweepDue = true;
  exit.endOpenSpans = endAll;
  watchForExit();
  startTimer(() => {
    open.sweepDue = false;
    sweep();
  }, SWEEP_MS);
}

export function untrack(span: OpenSpan): void {
  const { slot } = span;
  if (typeof slot !== "number") {
    open.old.delete(slot);
    return;
  }
  const last = open.young.pop() as OpenSpan;
  if (last === span) return;
  open.young[slot] = last;
  last.slot = slot;
}
