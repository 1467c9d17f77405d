// Quoted strings within a text: where one ends, what it says, and how a change to that is written back.
import { type Edit, endAt, merged } from "./edits.js";

const ESCAPE = /\\(?:u[\da-f]{4}|[^\n])/gi;
const LETTER = /\w/y;
const CONTROLS: Record<string, string> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

function character(sequence: string): string {
  const rest = sequence.slice(1);
  return rest.length > 1 ? String.fromCharCode(Number.parseInt(rest.slice(1), 16)) : (CONTROLS[rest] ?? rest);
}

export const unescaped = (text: string): string => (text.includes("\\") ? text.replace(ESCAPE, character) : text);

export const escaped = (text: string, quote: string): string =>
  quote === '"' ? JSON.stringify(text).slice(1, -1) : text;

/** Turns edits of `unescaped(source)` into edits of the text in which `source` stands at `offset`, within `quote`. */
export function inSource(edits: Edit[], source: string, offset: number, quote: string): Edit[] {
  const escapes = source.matchAll(ESCAPE);
  let next = escapes.next().value;
  let shift = 0;
  function place(at: number): number {
    for (; next && next.index - shift < at; next = escapes.next().value) shift += next[0].length - 1;
    return offset + at + shift;
  }
  return merged(edits).map(([start, end, text]) => [place(start), place(end), escaped(text, quote)]);
}

/**
 * Gives a function that finds the quote that closes the one at `open`, or else -1. A quote in front of a letter is an
 * apostrophe or an opening one, and SQL doubles a quote to escape it.
 */
export function quoteCloser(text: string): (open: number, spansLines: boolean) => number {
  // Where a search has failed it is not repeated, or many stray quotes would take quadratic time.
  const failedUpTo: number[] = [];
  return (open, spansLines) => {
    const quote = text[open] as string;
    const search = quote.charCodeAt(0) * (spansLines ? 2 : 1);
    let at = open + 1;
    if (at < (failedUpTo[search] ?? 0)) return -1;
    for (; at < text.length && (spansLines || text[at] !== "\n"); at++) {
      if (text[at] === "\\") at++;
      else if (text[at] !== quote) continue;
      else if (quote === "'" && text[at + 1] === quote) at++;
      else if (endAt(LETTER, text, at + 1) === at + 1) return at;
    }
    failedUpTo[search] = at;
    return -1;
  };
}
