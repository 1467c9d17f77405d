// `key=value` pairs, as the object that the same line would be in JSON.
import { put } from "../../../core/record/values.js";
import { type Node, parseJson } from "./values.js";

const PAIR = /([^\s="]+)(?:=("[^"\\]*(?:\\.[^"\\]*)*"|\S*))?\s*/y;
const TELLING_KEY = /(?:^|\s)(?:time|ts|timestamp|level|lvl)=/;
const FIRST_PAIR = /(?:^|\s)[\w.@-]+=/;
/** These stay text even if they look like a number. */
const TEXT_KEY = /^(?:msg|message|name|level|span_error|\w+_id)$/;
const LIST_KEY = /^span_(?:events|links)$/;

/** Where the pairs start, behind any prefix; or -1. `brace` is where JSON would start, and what that holds is no pair. */
export function logfmtStart(line: string, brace: number): number {
  const head = brace < 0 ? line : line.slice(0, brace);
  return TELLING_KEY.test(line.endsWith("}") ? head : line) ? head.search(FIRST_PAIR) : -1;
}

function parsedOr(text: string, otherwise: unknown): unknown {
  try {
    return parseJson(text);
  } catch {
    return otherwise;
  }
}

/** Go writes a control character as `\x1b`, which JSON does not know. */
const withJsonEscapes = (quoted: string): string =>
  quoted.replace(/\\(?:x([01][\da-f]|7f)|.)/g, (whole, code) => (code ? `\\u00${code}` : whole));

function unquoted(quoted: string): unknown {
  const bare = quoted.slice(1, -1);
  if (!bare.includes("\\")) return bare;
  return parsedOr(bare.includes("\\x") ? withJsonEscapes(quoted) : quoted, bare);
}

function valueAt(key: string, written: string): unknown {
  if (written.startsWith('"')) {
    const text = unquoted(written);
    return LIST_KEY.test(key) ? parsedOr(String(text), text) : text;
  }
  if (TEXT_KEY.test(key)) return written;
  if (written === "true" || written === "false") return written === "true";
  return written !== "" && String(Number(written)) === written && Number.isFinite(Number(written))
    ? Number(written)
    : written;
}

/** Nothing, if it is not all pairs and flags; or if most are flags, as the words of prose would be. */
export function parseLogfmt(text: string): Node | undefined {
  const pairs: Node = {};
  let excess = 0;
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; ) {
    const [, key, written] = PAIR.exec(text) ?? [];
    if (key === undefined) return undefined;
    excess += written === undefined ? 1 : -1;
    put(pairs, key, valueAt(key, written ?? "true"));
  }
  return excess > 0 ? undefined : pairs;
}
