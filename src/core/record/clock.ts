import { monotonic, timeOrigin, wallClock } from "#platform";
import type { ExactTime } from "./types.js";

/** The wall clock counts whole milliseconds; only a larger gap than this is a jump. */
const JUMP_MS = 4;
/** The last time that OTLP's 64 bits of nanoseconds can hold. */
const LATEST = 18_446_744_073_000;

const RECHECK_MS = 1;
const REAL_CLOCK = Date.now;

let offset = timeOrigin;
let checkedAt = Number.NEGATIVE_INFINITY;
let checkedClock = Date.now;

/** What to add to the monotonic reading `tick` to get the wall clock's time, with the monotonic clock's precision. */
export function wallOffset(tick: number): number {
  // Reading a clock is a tenth of a span's cost. But after a test has faked the clock, the next span must use it.
  if (tick - checkedAt > RECHECK_MS || Date.now !== REAL_CLOCK || checkedClock !== REAL_CLOCK) followWallClock(tick);
  return offset;
}

function followWallClock(tick: number): void {
  checkedAt = tick;
  checkedClock = Date.now;
  if (Math.abs(wallClock() - tick - offset) <= JUMP_MS) return;
  // Read both again, in case the thread was only paused between the two.
  const wall = wallClock();
  // A little is added, so that rounding cannot put this moment before the wall clock's millisecond.
  if (Math.abs(wall - monotonic() - offset) > JUMP_MS) offset = wall - tick + 0.01;
}

export function now(): number {
  const tick = monotonic();
  return tick + wallOffset(tick);
}

/** Epoch milliseconds for an OpenTelemetry `TimeInput`, or nothing if it is not a usable time. */
export function toEpoch(input: unknown): number | undefined {
  try {
    const time = readTime(input);
    return time >= 0 && time <= LATEST ? time : undefined;
  } catch {
    return undefined;
  }
}

function readTime(input: unknown): number {
  let time = Number.NaN;
  if (typeof input === "number") {
    // As in the official SDK, a small number is a reading of performance.now().
    const tick = monotonic();
    time = input >= 0 && input <= tick ? input + wallOffset(tick) : input;
  } else if (Array.isArray(input)) time = Number(input[0]) * 1e3 + Number(input[1]) / 1e6;
  else if (typeof (input as Date | undefined)?.getTime === "function") time = Number((input as Date).getTime());
  return time;
}

/** Keeps `input` whole under `key`, if it is seconds and nanoseconds. */
export function keepExact<Key extends string>(holder: { [K in Key]?: ExactTime }, key: Key, input: unknown): void {
  if (input === undefined || toEpoch(input) === undefined || !Array.isArray(input)) return;
  const [seconds, nanos] = input;
  if (Number.isInteger(seconds) && Number.isInteger(nanos) && nanos >= 0 && nanos < 1e9) holder[key] = [seconds, nanos];
}

/** `exact` counts only while it agrees with `ms`, which a hook may have changed. */
export function toHrTime(ms: number, exact?: ExactTime): ExactTime {
  if (exact && exact[0] * 1e3 + exact[1] / 1e6 === ms) return [...exact];
  const micros = Math.round(ms * 1e3);
  return [Math.floor(micros / 1e6), (micros % 1e6) * 1e3];
}

/** Tells a time from the attributes that may stand in its place. */
export const isTime = (input: unknown): input is number | ExactTime | Date =>
  typeof input === "number" || Array.isArray(input) || input instanceof Date;
