// Delivers what is still held when the process ends.
// Invariant: all the waits of one exit, in whichever phases, add up to less than `limits.exitDelay`.

import { monotonic, sleepSync, watchExit } from "#platform";
import { settings } from "../config/settings.js";
import { runtime } from "../runtime/runtime.js";
import { warn } from "../runtime/warn.js";
import { flushSinks, warnOfSink } from "./flush.js";
import { endOpenSpans } from "./open-spans.js";
import { openSinks } from "./routes.js";

/** Records that are waiting to be sent. */
export interface Backlog {
  /** Makes what progress it can without the event loop, and without blocking. True when it can do no more. */
  step(): boolean;
  /** Drops the rest. Says how much that was, and why it did not go. */
  abandon(): { lost: string; reason: string } | undefined;
}

const { exit } = runtime;

/** The event loop will not run again. */
export const isExiting = (): boolean => exit.phase === "exiting" || exit.phase === "finished";
/** The process is on its way out, with the event loop or without. */
export const isEnding = (): boolean => exit.phase === "flushing" || isExiting();

/** The rest of the limit is for noticing a stalled request and for closing down. */
const USABLE_SHARE = 0.8;
const POLL_MS = 1;
/** How often a process with no work left may be kept for another flush, since one may itself make records. */
const MOST_EXTRA_FLUSHES = 3;

/** Starts a wait. Returns how long it may take, and the function that ends it. */
function startWaiting(): [allowed: number, done: () => void] {
  const start = monotonic();
  // The process kept running after the last wait, so that wait does not count against this exit's limit.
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
  exit.endWait = done;
  exit.phase = "flushing";
  exit.unflushed = 0;
  await flushSinks(allowed);
  done();
  exit.endWait = undefined;
  if (exit.phase === "flushing") exit.phase = "running";
}

/** Blocks until the sinks are empty or the time is up. `cause` makes spans that are still open end as failed. */
export function finishNow(cause: string | undefined): void {
  exit.endWait?.();
  exit.endWait = undefined;
  exit.phase = "exiting";
  const [allowed, done] = startWaiting();
  const deadline = monotonic() + allowed;
  for (const prepare of runtime.sinks.beforeFlush) prepare();
  if (cause !== undefined) endOpenSpans(cause);
  // Only the synchronous part of each flush can run.
  for (const sink of exit.unflushed ? openSinks() : []) {
    try {
      Promise.resolve(sink.flush?.(allowed)).catch(warnOfSink);
    } catch (error) {
      warnOfSink(error);
    }
  }
  exit.unflushed = 0;
  while (monotonic() < deadline && [...exit.backlogs].filter((backlog) => !backlog.step()).length > 0) {
    sleepSync(POLL_MS);
  }
  for (const step of exit.last) step();
  abandonBacklogs();
  done();
  exit.phase = "finished";
}

function drained(isIdle: boolean): boolean {
  for (const prepare of runtime.sinks.beforeFlush) prepare();
  exit.reprieves = isIdle ? exit.reprieves : 0;
  if (!exit.unflushed || exit.phase === "flushing" || exit.reprieves++ > MOST_EXTRA_FLUSHES) return false;
  void flushForExit().then(() => {
    // Past the deadline a request must not hold the process.
    if (startWaiting()[0] < 1) abandonBacklogs();
  });
  return true;
}

/** A sink or a queue has been given a record, which an exit must flush. */
export function noteUnflushed(): void {
  watchForExit();
  exit.unflushed++;
}

/** Sends at once a record made by an `exit` listener that runs after ours, since no flush will follow. */
export function deliverIfLate(): void {
  if (exit.phase === "finished" && exit.unflushed) finishNow(undefined);
}

/** Listens for the end of the process. Not done at import, which must leave no trace. */
export function watchForExit(): void {
  if (exit.phase !== "unwatched") return;
  exit.phase = "running";
  watchExit({ drained, hidden: () => void flushSinks(), exiting: finishNow });
}
