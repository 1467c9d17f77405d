// W3C tracestate, by the strict rules of its test suite. The API's own class follows an older grammar.
import type { TraceState } from "@opentelemetry/api";

const KEY = /^[a-z0-9][a-z0-9_*/@-]{0,255}$/;
const VALUE = /^[\x20-\x2b\x2d-\x3c\x3e-\x7e]{0,255}[\x21-\x2b\x2d-\x3c\x3e-\x7e]$/;
const MOST_MEMBERS = 32;

type Member = readonly [key: string, value: string];

/** Only spaces and tabs count as padding in a header. A pattern anchored at the end would take quadratic time. */
export function trimPadding(text: string): string {
  let start = 0;
  let end = text.length;
  while (text[start] === " " || text[start] === "\t") start++;
  while (end > start && (text[end - 1] === " " || text[end - 1] === "\t")) end--;
  return text.slice(start, end);
}

function traceStateOf(members: readonly Member[]): TraceState {
  const without = (key: string) => members.filter(([other]) => other !== key);
  const header = members.map((member) => member.join("=")).join(",");
  const state: TraceState = {
    get: (key) => members.find(([other]) => other === key)?.[1],
    set(key, value) {
      if (typeof key !== "string" || typeof value !== "string" || !KEY.test(key) || !VALUE.test(value)) return state;
      return traceStateOf([[key, value] as const, ...without(key)].slice(0, MOST_MEMBERS));
    },
    unset: (key) => traceStateOf(without(key)),
    serialize: () => header,
  };
  return state;
}

/** One bad member voids the whole header. */
export function parseTraceState(header: string): TraceState | undefined {
  const members = new Map<string, string>();
  let count = 0;
  for (const padded of header.split(",")) {
    const member = trimPadding(padded);
    if (member === "") continue;
    const at = member.indexOf("=");
    const [key, value] = [member.slice(0, Math.max(at, 0)), member.slice(at + 1)];
    if (++count > MOST_MEMBERS || !KEY.test(key) || !VALUE.test(value)) return undefined;
    if (!members.has(key)) members.set(key, value);
  }
  return members.size > 0 ? traceStateOf([...members]) : undefined;
}
