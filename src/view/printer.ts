// Decides when a trace has arrived fully enough to print. Nothing announces that, so it waits for a pause.
import { entriesOf, type Group, type Store } from "./store.js";
import { toRows } from "./tree.js";
import { type Canvas, drawLog, drawTrace } from "./waterfall.js";

/** Longer than the usual delay of a batch of logs. */
const QUIET_MS = 1200;
/** For a trace with a part missing: longer than the usual delay of a batch of spans. */
const PATIENCE_MS = 6000;
const MOST_LIVE_ROWS = 300;

/** Prints what comes into the store: as it comes if `isLive`, and the rest when the returned function is called. */
export function startPrinter(
  store: Store,
  canvas: () => Canvas,
  print: (text: string) => void,
  isLive: boolean,
): () => void {
  const pending = new Map<Group, { changedAt: number; wait?: number }>();
  const printed = new WeakSet<Group>();

  function printGroup(group: Group, mostRows?: number): void {
    if (!pending.delete(group)) return;
    const entries = entriesOf(group);
    const note = printed.has(group) ? " (again, with late arrivals)" : "";
    printed.add(group);
    if (group.traceId) print(`\n${drawTrace(group.traceId, entries, canvas(), { note, mostRows })}\n`);
    else if (entries[0]?.type === "log") print(`${drawLog(entries[0], canvas())}\n`);
  }

  function printQuiet(): void {
    for (const [group, state] of pending) {
      const quiet = performance.now() - state.changedAt;
      if (group.traceId && quiet < QUIET_MS) continue;
      state.wait ??= toRows(entriesOf(group)).some(({ isOrphan }) => isOrphan) && group.traceId ? PATIENCE_MS : 0;
      if (quiet >= state.wait) printGroup(group, MOST_LIVE_ROWS);
    }
  }

  store.listeners.add({
    changed: (group) => pending.set(group, { changedAt: performance.now() }),
    dropped: printGroup,
  });
  if (isLive) setInterval(printQuiet, 100).unref();
  return () => {
    for (const group of pending.keys()) printGroup(group);
  };
}
