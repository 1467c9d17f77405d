// Reads entries from a file or a pipe, as people really have them.
import { encodingOf } from "../helpers/text.js";
import { readJsonLine } from "./json-line.js";
import type { Entry } from "./model.js";
import { isExportRequest, parseJson, readRequest } from "./otlp-json.js";

const LONGEST_LINE = 64 * 1024 * 1024;

export interface Flaws {
  /** Lines that held no entry. Blank ones are not counted. */
  skipped: number;
  /** Some bytes were not text in the file's encoding, and became U+FFFD. */
  hasBadBytes: boolean;
}

function decoderFor(head: Uint8Array, flaws: Flaws): (bytes: Uint8Array) => string {
  const [lenient, strict] = [new TextDecoder(encodingOf(head)), new TextDecoder(encodingOf(head), { fatal: true })];
  return (bytes) => {
    try {
      if (!flaws.hasBadBytes) strict.decode(bytes, { stream: true });
    } catch {
      flaws.hasBadBytes = true;
    }
    return lenient.decode(bytes, { stream: true });
  };
}

async function* textOf(input: AsyncIterable<Uint8Array>, flaws: Flaws): AsyncGenerator<string> {
  let decode: ((bytes: Uint8Array) => string) | undefined;
  let head = Buffer.alloc(0);
  for await (const chunk of input) {
    if (decode) yield decode(chunk);
    else {
      head = Buffer.concat([head, chunk]);
      if (head.length >= 2) decode = decoderFor(head, flaws);
      if (decode) yield decode(head);
    }
  }
  if (!decode) yield head.toString();
}

/** A line that is too long comes out cut, and so is skipped like any other that is not JSON. */
async function* linesOf(texts: AsyncIterable<string>): AsyncGenerator<string[]> {
  let unfinished = "";
  for await (const text of texts) {
    const lines = text.split(/[\r\n]/);
    lines[0] = unfinished.length > LONGEST_LINE ? unfinished : unfinished + lines[0];
    unfinished = lines.pop() as string;
    yield lines;
  }
  yield [unfinished];
}

function entriesOf(json: unknown, source: string): Entry[] | undefined {
  if (isExportRequest(json)) return readRequest(json).entries;
  const entry = readJsonLine(json, source);
  return entry && [entry];
}

/** The entries of each object in `text`: of one, or of a list as `jq --slurp` makes. Nothing if it is not JSON. */
function entriesIn(text: string, source: string): (Entry[] | undefined)[] | undefined {
  // Container runtimes and process managers put a name or a time in front of each line.
  const start = text.indexOf("{");
  if (start < 0) return undefined;
  try {
    const isList = /^\s*\[\s*$/.test(text.slice(0, start));
    const objects = isList ? parseJson(text) : [parseJson(text.slice(start, text.lastIndexOf("}") + 1))];
    const found = (objects as unknown[]).map((json) => entriesOf(json, source));
    return found.some(Boolean) ? found : undefined;
  } catch {
    return undefined;
  }
}

/** Hands the entries to `take`. */
export async function readEntries(
  input: AsyncIterable<Uint8Array>,
  source: string,
  take: (entries: Entry[]) => void,
): Promise<Flaws> {
  const flaws = { skipped: 0, hasBadBytes: false };
  /** The lines so far of an object or list that is printed over many, indented. */
  let block: string[] = [];
  let blockLength = 0;

  function read(lines: string[]): void {
    const found = entriesIn(lines.join("\n"), source);
    if (!found && lines.length > 1) for (const line of lines) read([line]);
    else {
      for (const entries of found ?? [undefined]) {
        if (entries) take(entries);
        else flaws.skipped++;
      }
    }
  }

  function endBlock(): void {
    if (block.length > 0) read(block);
    block = [];
    blockLength = 0;
  }

  for await (const lines of linesOf(textOf(input, flaws))) {
    for (const line of lines) {
      if (line.trim() === "") continue;
      if (!/^[\s}\]]/.test(line) || blockLength > LONGEST_LINE) endBlock();
      block.push(line);
      blockLength += line.length;
      if (!/^\s*[{[]\s*$/.test(block[0] as string) || /^[}\]]/.test(line)) endBlock();
    }
  }
  endBlock();
  return flaws;
}
