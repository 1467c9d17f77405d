// Reads entries from a file or a pipe, as people really have them.
import { encodingOf } from "../platform/text.js";
import { readJsonLine } from "./json-line.js";
import type { Entry } from "./model.js";
import { isExportRequest, parseJson, readRequest } from "./otlp-json.js";

const LONGEST_LINE = 64 * 1024 * 1024;

async function* textOf(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let head = Buffer.alloc(0);
  for await (const chunk of input) {
    if (decoder) yield decoder.decode(chunk, { stream: true });
    else {
      head = Buffer.concat([head, chunk]);
      if (head.length >= 2) decoder = new TextDecoder(encodingOf(head));
      if (decoder) yield decoder.decode(head, { stream: true });
    }
  }
  yield decoder ? decoder.decode() : head.toString();
}

/** A line that is too long comes out cut, and so is skipped like any other that is not JSON. */
async function* linesOf(input: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  let unfinished = "";
  for await (const text of textOf(input)) {
    const lines = text.split(/[\r\n]/);
    lines[0] = unfinished.length > LONGEST_LINE ? unfinished : unfinished + lines[0];
    unfinished = lines.pop() as string;
    yield lines;
  }
  yield [unfinished];
}

function entriesIn(text: string, source: string): Entry[] | undefined {
  // Container runtimes and process managers put a name or a time in front of each line.
  const start = text.indexOf("{");
  if (start < 0) return undefined;
  try {
    const json = parseJson(text.slice(start, text.lastIndexOf("}") + 1));
    if (isExportRequest(json)) return readRequest(json).entries;
    const entry = readJsonLine(json, source);
    return entry && [entry];
  } catch {
    return undefined;
  }
}

/** Hands the entries to `take`, and returns how many lines held none. Blank lines are not counted. */
export async function readEntries(
  input: AsyncIterable<Uint8Array>,
  source: string,
  take: (entries: Entry[]) => void,
): Promise<number> {
  let skipped = 0;
  /** The lines so far of an object that is printed over many, indented. */
  let block: string[] = [];
  let blockLength = 0;

  function read(lines: string[]): void {
    const entries = entriesIn(lines.join("\n"), source);
    if (entries) take(entries);
    else if (lines.length > 1) for (const line of lines) read([line]);
    else skipped += lines.length;
  }

  function endBlock(): void {
    if (block.length > 0) read(block);
    block = [];
    blockLength = 0;
  }

  for await (const lines of linesOf(input)) {
    for (const line of lines) {
      if (line.trim() === "") continue;
      if (!/^[\s}]/.test(line) || blockLength > LONGEST_LINE) endBlock();
      block.push(line);
      blockLength += line.length;
      if (block[0]?.trim() !== "{" || line.startsWith("}")) endBlock();
    }
  }
  endBlock();
  return skipped;
}
