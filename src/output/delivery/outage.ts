// When to try again, after attempts that failed.
import { monotonic } from "#platform";
import { isEnding } from "../../core/pipeline/exit.js";

const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 5000;
/** While someone waits for a flush. */
export const HURRIED_BACKOFF_MS = 200;
/** Between tries of a route that has never worked. */
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 60_000;

export interface Outage {
  since: number;
  tries: number;
  reason: string;
  retryAt: number;
  /** From the server's `Retry-After` or `RetryInfo`. */
  notBefore: number;
  /** The last try failed while the process was on its way out. */
  isAtEnd: boolean;
}

export function afterFailure(outage: Outage | undefined, reason: string, isHurried: boolean, serverDelay = 0): Outage {
  const now = monotonic();
  const { since = now, tries = 0 } = outage ?? {};
  const longest = isHurried ? HURRIED_BACKOFF_MS : LONGEST_BACKOFF_MS;
  const backoff = Math.min(FIRST_BACKOFF_MS * 2 ** tries, longest) * (0.8 + Math.random() * 0.4);
  const notBefore = now + serverDelay;
  return {
    since,
    tries: tries + 1,
    reason,
    notBefore,
    retryAt: Math.max(now + backoff, notBefore),
    isAtEnd: isEnding(),
  };
}

/** While the server is assumed not to accept this signal, as Jaeger does not accept logs. */
export interface Pause {
  until: number;
  length: number;
}

export function longerPause(before: Pause | undefined): Pause {
  const length = before ? Math.min(before.length * 2, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
  return { until: monotonic() + length, length };
}
