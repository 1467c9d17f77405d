// Gathers the lines of a JSON document that is printed over many, and passes every other line straight on.
import { looksLikeDocument, readJson, readLine } from "./formats.js";
import { type Found, type Nesting, nestingAfter, type Setting, type Skip, skip } from "./values.js";

/** What a line inside a document starts with. */
const GOES_ON = /^\s*(?:["{}[\],\d-]|true|false|null|NaN|Infinity)/;

interface Block {
  number: number;
  /** Emptied once it is past the limit. */
  lines: { text: string; number: number }[];
  length: number;
  nesting: Nesting;
  /** Whether an object may come next. */
  awaitsValue: boolean;
}

type Take = (found: Found[], line: number) => void;

const onlySkip = (found: Found[]): Skip | undefined =>
  found.length === 1 && found[0]?.type === "skip" ? found[0] : undefined;

function readBlock({ number, lines }: Block, setting: Setting, take: Take): void {
  const text = lines.map((line) => line.text).join("\n");
  const found = readJson(text, setting);
  const skipped = lines.length > 1 ? onlySkip(found) : undefined;
  // It may be a log's line that was cut short, or an object that was printed between the logs.
  const isLine = ({ text }: Block["lines"][0]) => text.startsWith("{") && !onlySkip(readLine(text, setting));
  if (skipped === undefined) take(found, number);
  else if ((looksLikeDocument(text) || /^\s*\{\s*"/.test(text)) && !lines.some(isLine))
    take([{ ...skipped, unit: "document" }], number);
  else for (const line of lines) take(readLine(line.text, setting), line.number);
}

export function createGatherer(setting: Setting, longest: number, take: Take) {
  const tooLong = `it is larger than ${Math.round(longest / 2 ** 20)} MiB, the limit for one line or document (a quarter of --memory, and at least 64 MiB)`;
  let block: Block | undefined;

  function end(): void {
    if (block && block.length > longest) take([skip("document", tooLong)], block.number);
    else if (block) readBlock(block, setting, take);
    block = undefined;
  }

  function extend(open: Block, text: string, number: number): void {
    open.length += text.length;
    if (open.length > longest) open.lines.length = 0;
    else open.lines.push({ text, number });
    open.nesting = nestingAfter(text, open.nesting);
    open.awaitsValue = "[,:".includes(text.trimEnd().slice(-1));
    if (open.nesting.depth <= 0 || open.nesting.inString) end();
  }

  function start(text: string, number: number): void {
    const found = text.length > longest ? undefined : readLine(text, setting);
    if (found && onlySkip(found) && /^\s*(?:\{|\[\s*(?:[[{]|$))/.test(text))
      block = { number, lines: [], length: 0, nesting: { depth: 0, deepest: 0, inString: false }, awaitsValue: true };
    else take(found ?? [skip("line", tooLong)], number);
  }

  function add(text: string, number: number): void {
    if (text.trim() === "") return;
    if (block && !(GOES_ON.test(text) && (block.awaitsValue || !text.startsWith("{")))) end();
    if (block === undefined) start(text, number);
    if (block) extend(block, text, number);
  }

  return { add, end };
}
