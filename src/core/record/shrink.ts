// Brings a record under the size limit by cutting its largest values and leaving the small ones whole.
import { TRUNCATED, VALUE_OVERHEAD } from "./snapshot.js";
import type { AnyRecord, Value, Values } from "./types.js";
import { isValues } from "./values.js";

/** Room for ids, times and the other fixed parts. */
const FIXED_BYTES = 256;
/** A smaller share would leave no room for anything but the marker. */
const LEAST_SHARE = 64;

const encoder = new TextEncoder();
const byteLength = (text: string): number => encoder.encode(text).length;

/** `characters` is a snapshot's size; no character takes more than three bytes. */
export const mayExceed = (characters: number, limit: number): boolean => characters * 3 + FIXED_BYTES > limit;

function sizeOf(value: Value): number {
  if (typeof value === "string") return byteLength(value);
  if (value instanceof Uint8Array) return value.length;
  if (typeof value !== "object" || value === null) return 0;
  return entrySizes(value).reduce((sum, size) => sum + size, 0);
}

function entrySizes(container: Value[] | Values): number[] {
  if (Array.isArray(container)) return container.map((item) => sizeOf(item) + VALUE_OVERHEAD);
  return Object.entries(container).map(([key, item]) => byteLength(key) + sizeOf(item) + VALUE_OVERHEAD);
}

/** The largest size that each part may keep for all of them to fit. */
function fairShare(sizes: number[], room: number): number {
  const ascending = [...sizes].sort((a, b) => a - b);
  let left = room;
  for (const [index, size] of ascending.entries()) {
    const share = Math.floor(left / (ascending.length - index));
    if (size > share) return share;
    left -= size;
  }
  return Number.POSITIVE_INFINITY;
}

function cutText(text: string, room: number): string {
  const { read } = encoder.encodeInto(text, new Uint8Array(Math.max(room - TRUNCATED.length, 0)));
  return text.slice(0, read) + TRUNCATED;
}

function cut(value: Value, room: number): Value {
  if (sizeOf(value) <= Math.max(room, TRUNCATED.length)) return value;
  if (typeof value === "string") return cutText(value, room);
  if (value instanceof Uint8Array) return [value.slice(0, Math.max(room - 48, 0)), TRUNCATED];

  const sizes = entrySizes(value as Value[] | Values);
  let left = room - TRUNCATED.length - VALUE_OVERHEAD;
  const share = Math.max(fairShare(sizes, left), LEAST_SHARE);
  const kept: [string, Value][] = [];
  for (const [index, [key, item]] of Object.entries(value as Values).entries()) {
    const allowed = Math.min(sizes[index] as number, share);
    left -= allowed;
    if (left < 0) {
      kept.push([TRUNCATED, isValues(value) || TRUNCATED]);
      break;
    }
    const name = isValues(value) ? (cut(key, allowed < share ? allowed : allowed >> 1) as string) : "";
    kept.push([name, cut(item, allowed - byteLength(name) - VALUE_OVERHEAD)]);
  }
  return isValues(value) ? Object.fromEntries(kept) : kept.map(([, item]) => item);
}

/** Each place in a record that holds users' data. */
function partsOf(record: AnyRecord): [holder: object, key: string][] {
  const of = (holder: object, ...keys: string[]) => keys.map((key): [object, string] => [holder, key]);
  if (record.type === "log") return of(record, "name", "message", "fields", "body", "eventName", "severityText");
  return [
    ...of(record, "name", "attributes"),
    ...of(record.status, "message"),
    ...record.events.flatMap((event) => of(event, "name", "attributes")),
    ...record.links.flatMap((link) => of(link, "attributes")),
  ];
}

export function shrink(record: AnyRecord, limit: number): void {
  const parts = partsOf(record).filter(([holder, key]) => key in holder) as [Values, string][];
  const sizes = parts.map(([holder, key]) => sizeOf(holder[key] as Value));
  const share = Math.max(fairShare(sizes, limit - FIXED_BYTES - parts.length * 32), LEAST_SHARE);
  for (const [index, [holder, key]] of parts.entries()) {
    if ((sizes[index] as number) > share) holder[key] = cut(holder[key] as Value, share);
  }
}

/** About how many bytes a record holds, for sinks that bound their memory. */
export function weigh(record: AnyRecord): number {
  const rough = (value: Value | undefined): number => {
    if (typeof value === "string" || value instanceof Uint8Array) return value.length + VALUE_OVERHEAD;
    let size = VALUE_OVERHEAD;
    if (typeof value === "object") for (const key in value) size += key.length + rough((value as Values)[key]);
    return size;
  };
  return partsOf(record).reduce((sum, [holder, key]) => sum + rough((holder as Values)[key]), FIXED_BYTES);
}
