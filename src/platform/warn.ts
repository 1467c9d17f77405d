import { monotonic, readVariable, terminal } from "#platform";
import { apiGlobals } from "./globals.js";
import { shared } from "./shared.js";

const QUIET_MS = 60_000;
const MOST_TOPICS = 200;
const lastWarned = shared("warnings", () => new Map<string, number>());

// Controls, line separators and the characters that reorder text.
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Text that can neither drive a terminal nor start a line of its own. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (c) => SHORT_ESCAPES[c] ?? `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** The SDK's own warnings: on stderr and to a `diag` logger, never through a sink, and at most one a minute on each topic. */
export function warn(topic: string, message: string, quietMs = QUIET_MS): void {
  const now = monotonic();
  if ((lastWarned.get(topic) ?? 0) > now) return;
  if (lastWarned.size >= MOST_TOPICS) {
    for (const [old, until] of lastWarned) if (until <= now) lastWarned.delete(old);
    if (lastWarned.size >= MOST_TOPICS) return;
  }
  lastWarned.set(topic, now + quietMs);
  const line = `spanlog: ${printable(message)}`;
  try {
    if (!/^\s*(none|error|fatal)\s*$/i.test(readVariable("OTEL_LOG_LEVEL") ?? ""))
      terminal("stderr").write(`${line}\n`, 100);
    apiGlobals()?.diag?.warn(line);
  } catch {
    // There is nowhere left to report to.
  }
}

export const warnOnce = (message: string): void => warn(message, message, Number.POSITIVE_INFINITY);

/** What a thrown value says, whatever it is. */
export function reasonOf(error: unknown): string {
  try {
    const { message, code } = Object(error) as { message?: unknown; code?: unknown };
    return String(message || code || error).slice(0, 500);
  } catch {
    return "unknown error";
  }
}

/** For a public call that was given something it cannot use. */
export const warnOfMisuse = (call: string, error: unknown): void => warn(call, `${call} failed: ${reasonOf(error)}`);
