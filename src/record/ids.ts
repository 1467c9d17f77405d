import { randomHex } from "#platform";

export const NO_TRACE_ID = "00000000000000000000000000000000";
export const NO_SPAN_ID = "0000000000000000";

// One call for randomness costs as much as a whole span, so ids are cut from a pool.
const POOL_BYTES = 8192;
let pool = "";
let used = 0;

function draw(digits: number, invalid: string): string {
  if (used + digits > pool.length) {
    pool = randomHex(POOL_BYTES);
    used = 0;
  }
  const id = pool.slice(used, used + digits);
  used += digits;
  return id.charCodeAt(0) === 48 && id === invalid ? draw(digits, invalid) : id;
}

export const newTraceId = (): string => draw(32, NO_TRACE_ID);
export const newSpanId = (): string => draw(16, NO_SPAN_ID);

export const isHex = (text: unknown, digits: number): text is string =>
  typeof text === "string" && text.length === digits && /^[0-9a-f]*$/i.test(text);

export const areValidIds = (traceId: unknown, spanId: unknown): boolean =>
  isHex(traceId, 32) && isHex(spanId, 16) && traceId !== NO_TRACE_ID && spanId !== NO_SPAN_ID;

export const flagsText = (flags: number): string => (flags & 0xff).toString(16).padStart(2, "0");
