// Delivers what is still held when the process ends, within one deadline for all sinks.
import { monotonic, sleepSync, watchExit } from "#platform";
import { settings } from "../config/settings.js";
import { shared } from "../platform/shared.js";
import { warn } from "../platform/warn.js";
import { flushSinks, warnOfSink } from "./flush.js";
import { openSinks, sinks } from "./routes.js";

/** Records that are waiting to be sent. */
export interface Backlog {
  /** Makes what progress it can without the event loop, and without blocking. True when it can do no more. */
  step(): boolean;
  /** Drops the rest. Says how much that was, and why it did not go. */
  abandon(): { lost: string; reason: string } | undefined;
}

interface State {
  watching: boolean;
  /** A sink has been given a record since the last flush for an exit. */
  dirty: boolean;
  flushing: boolean;
  /** The event loop will not run again. */
  exiting: boolean;
  finished: boolean;
  /** How long this exit has been delayed, and when the last of that delay ended. */
  waited: number;
  waitedUntil: number;
  backlogs: Set<Backlog>;
  endOpenSpans: ((cause: string) => void) | undefined;
}

export const exit = shared<State>("exit", () => ({
  watching: false,
  dirty: false,
  flushing: false,
  exiting: false,
  finished: false,
  waited: 0,
  waitedUntil: 0,
  backlogs: new Set(),
  endOpenSpans: undefined,
}));

/** The rest of the limit is for noticing a stalled request and for closing down. */
const USABLE_SHARE = 0.8;
const POLL_MS = 1;
/** How often a process with no work left may be kept for another flush, since one may itself make records. */
const MOST_REFILLS = 3;

let refills = 0;
let endWait: (() => void) | undefined;

/** Starts a wait. Returns how long it may take, and the function that ends it. */
function startWaiting(): [allowed: number, done: () => void] {
  const start = monotonic();
  // The process went on after the last wait, so that one was not this exit's.
  if (start - exit.waitedUntil > 1000) exit.waited = 0;
  const done = () => {
    exit.waitedUntil = monotonic();
    exit.waited += exit.waitedUntil - start;
  };
  return [Math.max(settings().limits.exitDelay * USABLE_SHARE - exit.waited, 0), done];
}

export function abandonBacklogs(): void {
  const losses = [...exit.backlogs].flatMap((backlog) => backlog.abandon() ?? []);
  if (losses.length === 0) return;
  const reasons = [...new Set(losses.map(({ reason }) => reason))].join("; ");
  warn("exit", `${losses.map(({ lost }) => lost).join(" and ")} lost at exit: ${reasons}`, 0);
}

/** For an end that leaves the event loop running: it has drained, or a signal came. */
export async function flushForExit(): Promise<void> {
  const [allowed, done] = startWaiting();
  endWait = done;
  exit.flushing = true;
  exit.dirty = false;
  await flushSinks(allowed);
  done();
  endWait = undefined;
  exit.flushing = false;
}

/** Blocks until the sinks are empty or the time is up. `cause` makes spans that are still open end as failed. */
export function finishNow(cause: string | undefined): void {
  endWait?.();
  endWait = undefined;
  exit.exiting = true;
  exit.finished = false;
  const [allowed, done] = startWaiting();
  const deadline = monotonic() + allowed;
  for (const prepare of sinks.beforeFlush) prepare();
  if (cause !== undefined) exit.endOpenSpans?.(cause);
  // Only the synchronous part of each flush can run. Nothing has changed since the last one unless `dirty`.
  for (const sink of exit.dirty ? openSinks() : []) {
    try {
      Promise.resolve(sink.flush?.(allowed)).catch(warnOfSink);
    } catch (error) {
      warnOfSink(error);
    }
  }
  exit.dirty = false;
  while (monotonic() < deadline && [...exit.backlogs].filter((backlog) => !backlog.step()).length > 0) {
    sleepSync(POLL_MS);
  }
  abandonBacklogs();
  done();
  exit.finished = true;
}

function drained(isIdle: boolean): boolean {
  for (const prepare of sinks.beforeFlush) prepare();
  refills = isIdle ? refills : 0;
  if (!exit.dirty || exit.flushing || refills++ > MOST_REFILLS) return false;
  void flushForExit().then(() => {
    // Past the deadline a request must not hold the process.
    if (startWaiting()[0] < 1) abandonBacklogs();
  });
  return true;
}

/** Listens for the end of the process. Not done at import, which must leave no trace. */
export function watchForExit(): void {
  if (exit.watching) return;
  exit.watching = true;
  watchExit({ drained, hidden: () => void flushSinks(), exiting: finishNow });
}
