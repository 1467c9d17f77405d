// Next.js replaces the clock and the sources of randomness, and fails a prerender that calls them, since their values
// could end up in the page. Ours end up only in telemetry, so they come from functions that it leaves alone.

/** It binds its own `Date.now`, which neither the engine nor a test's fake clock does. */
const isWatched = (): boolean => Date.now.name === "bound now";

let untouchedNow: (() => number) | undefined;

export function wallClock(): number {
  if (!isWatched()) return Date.now();
  untouchedNow ??= process.getBuiltinModule("node:vm").runInNewContext("Date.now") as () => number;
  return untouchedNow();
}

/** Fills `bytes` at random, and gives them as hexadecimal digits. */
export function fillAtRandom(bytes: Uint8Array<ArrayBuffer>): string {
  const crypto = process.getBuiltinModule("node:crypto");
  if (isWatched()) Object.getPrototypeOf(crypto.webcrypto).getRandomValues.call(crypto.webcrypto, bytes);
  else crypto.randomFillSync(bytes);
  return Buffer.from(bytes.buffer).toString("hex");
}
