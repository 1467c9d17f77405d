// The W3C baggage header.

import type { Baggage, BaggageEntry, BaggageEntryMetadata } from "@opentelemetry/api";
import { warnOnce } from "../runtime/warn.js";
import { trimPadding } from "./tracestate.js";

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const NEEDS_ESCAPE = /[^\x21\x23\x24\x26-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]+/g;
/** A key must be a token. The official SDK escapes it, and reads it back, as it does a value. */
const NOT_IN_KEY = /(?:[^\w!#$%&'*+.^`|~-]|%(?=[\da-f]{2}))+/gi;
const PLAIN_VALUE = /^[\x21\x23-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]*$/;
const PLAIN_PROPERTIES = /^[\t\x20-\x2b\x2d-\x7e]+$/;
const MOST_MEMBERS = 180;
const MOST_BYTES = 8192;

function baggageOf(entries: [string, BaggageEntry][]): Baggage {
  const byKey = new Map(entries);
  const removeEntries = (...keys: string[]) => baggageOf([...byKey].filter(([key]) => !keys.includes(key)));
  return {
    getEntry: (key) => (byKey.has(key) ? { ...(byKey.get(key) as BaggageEntry) } : undefined),
    getAllEntries: () => [...byKey],
    setEntry: (key, entry) => baggageOf([...byKey, [key, entry]]),
    removeEntry: removeEntries,
    removeEntries,
    clear: () => baggageOf([]),
  };
}

function percentEncode(value: string, needsEscape = NEEDS_ESCAPE): string {
  const escapeByte = (byte: number) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  return value.replace(needsEscape, (run) => Array.from(new TextEncoder().encode(run), escapeByte).join(""));
}

/** Unlike decodeURIComponent, turns bad UTF-8 into U+FFFD and does not throw. */
function percentDecode(value: string): string {
  return value.replace(/(?:%[\da-f]{2})+/gi, (run) => {
    const bytes = Uint8Array.from(run.slice(1).split("%"), (hex) => Number.parseInt(hex, 16));
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  });
}

/** Keeps whole members, in order, while they fit. */
function withinLimits(members: string[]): string[] {
  let room = MOST_BYTES + 1;
  return members
    .filter((member) => {
      const fits = member.length < room;
      if (fits) room -= member.length + 1;
      return fits;
    })
    .slice(0, MOST_MEMBERS);
}

export function parseBaggage(header: string): Baggage | undefined {
  const entries: [string, BaggageEntry][] = [];
  for (const member of withinLimits(header.split(",").map(trimPadding).filter(Boolean))) {
    const [pair = "", ...rest] = member.split(";");
    const at = pair.indexOf("=");
    const key = trimPadding(pair.slice(0, Math.max(at, 0)));
    const value = trimPadding(pair.slice(at + 1));
    if (!TOKEN.test(key) || !PLAIN_VALUE.test(value)) continue;
    const entry: BaggageEntry = { value: percentDecode(value) };
    const properties = rest.map(trimPadding).filter(Boolean).join(";");
    if (properties) entry.metadata = { toString: () => properties } as BaggageEntryMetadata;
    entries.push([percentDecode(key), entry]);
  }
  return entries.length > 0 ? baggageOf(entries) : undefined;
}

export function formatBaggage(baggage: Baggage): string {
  const members = baggage.getAllEntries().flatMap(([key, { value, metadata }]) => {
    const properties = String(metadata ?? "");
    const suffix = PLAIN_PROPERTIES.test(properties) ? `;${properties}` : "";
    return key ? [`${percentEncode(String(key), NOT_IN_KEY)}=${percentEncode(String(value))}${suffix}`] : [];
  });
  const kept = withinLimits(members);
  if (kept.length < members.length) warnOnce(`baggage past ${MOST_MEMBERS} members or ${MOST_BYTES} bytes is not sent`);
  return kept.join(",");
}

/** The app's own header as it is, and then those of `added` that it has no member for. */
export function mergeBaggage(own: string, added: string): string {
  const keyOf = (member: string) => percentDecode(trimPadding(member.split("=", 1)[0] ?? ""));
  const keys = new Set(own.split(",").map(keyOf));
  const others = added.split(",").filter((member) => !keys.has(keyOf(member)));
  return own.length >= MOST_BYTES ? own : withinLimits([own, ...others]).join(",");
}
