// `key=value` pairs, as the object that the same line would be in JSON.
import { put } from "../../record/values.js";
import { type Node, parseJson } from "./values.js";

const PAIR = /([^\s="]+)(?:=("[^"\\]*(?:\\.[^"\\]*)*"|\S*))?\s*/y;
const FIRST_KEY = /(?:^|\s)(?=(?:time|ts|timestamp|level|lvl)=)/;
/** These stay text even if they look like a number. */
const TEXT_KEY = /^(?:msg|message|name|level|span_error|\w+_id)$/;
const LIST_KEY = /^span_(?:events|links)$/;

/** Where the pairs start, behind any prefix; or -1. */
export const logfmtStart = (line: string): number => line.search(FIRST_KEY);

function parsedOr(text: string, otherwise: unknown): unknown {
  try {
    return parseJson(text);
  } catch {
    return otherwise;
  }
}

function valueAt(key: string, written: string): unknown {
  if (written.startsWith('"')) {
    const text = written.includes("\\") ? parsedOr(written, written.slice(1, -1)) : written.slice(1, -1);
    return LIST_KEY.test(key) ? parsedOr(String(text), text) : text;
  }
  if (TEXT_KEY.test(key)) return written;
  if (written === "true" || written === "false") return written === "true";
  return written !== "" && String(Number(written)) === written && Number.isFinite(Number(written))
    ? Number(written)
    : written;
}

/** Nothing, if it is not all pairs. */
export function parseLogfmt(text: string): Node | undefined {
  const pairs: Node = {};
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; ) {
    const [, key, written = "true"] = PAIR.exec(text) ?? [];
    if (key === undefined) return undefined;
    put(pairs, key, valueAt(key, written));
  }
  return pairs;
}
