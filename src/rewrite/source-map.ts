// The source map of a rewritten file, and what else keeps the added code out of coverage figures. Tools that count
// statements heed a comment. Those that count V8's blocks skip one that the map does not lead back to the user's file.
// The editor marks such gaps with two kinds of white space that files hardly ever hold.
import remapping, { type SourceMapInput } from "@jridgewell/remapping";
import { type DecodedSourceMap, type default as MagicString, SourceMap, type SourceMapSegment } from "magic-string";

/** Set by c8 and by `node --test`, which count V8's blocks. */
export const IS_COVERED = Boolean(process.env.NODE_V8_COVERAGE);

const [HIDE, SHOW] = ["\v", "\f"];
const MARKS = /[\v\f]/g;

/** For the head of an added `try`, `catch` or `finally`. A comment would hide the user's code inside it too. */
export const unmapped = (code: string): string => HIDE + code + SHOW;

/** For a whole statement. */
export const uncounted = (statement: string): string => `/* istanbul ignore next */ ${statement}`;

/** A line's segments, with a gap between each pair of marks, and in the columns that remain once the marks are gone. */
function withGaps(all: SourceMapSegment[], line: string, above: SourceMapSegment | undefined): SourceMapSegment[] {
  // Indentation leads nowhere in a compiler's map, and a gap counts only behind a segment that does.
  const segments = all.filter(([column]) => line[column]?.trim());
  // A block that ends in an added brace must not reach into the line of the user's own.
  const first = /^\s*}/.test(line) ? above : segments[0];
  const byColumn = new Map<number, SourceMapSegment>();
  let [next, removed] = [0, 0];
  const put = (column: number, [, ...origin]: SourceMapSegment = [0]) =>
    byColumn.set(column, [column, ...origin] as SourceMapSegment);
  function copyUpTo(column: number): void {
    for (let each = segments[next]; each && each[0] <= column; each = segments[++next]) put(each[0] - removed, each);
  }
  for (const { 0: mark, index } of line.matchAll(MARKS)) {
    copyUpTo(index);
    const column = index - removed++;
    if (mark === HIDE) put(column);
    else {
      // From inside a gap, tools look ahead to the next segment, so its last column has one too.
      put(column - 1);
      put(column, segments[next - 1] ?? first);
    }
  }
  copyUpTo(Number.POSITIVE_INFINITY);
  // c8 takes a line's first column for any that is not mapped.
  if (/^[ \t]/.test(line)) {
    if (!byColumn.has(1)) put(1, first);
    put(0);
  }
  return [...byColumn.values()].sort(([a], [b]) => a - b);
}

function combined(own: DecodedSourceMap, earlier: string | object): DecodedSourceMap {
  try {
    const maps = [{ ...own, version: 3 }, earlier] as SourceMapInput[];
    return remapping(maps, () => null, { decodedMappings: true }) as unknown as DecodedSourceMap;
  } catch {
    return own; // A broken map is no reason to leave the spans to the hooks.
  }
}

/** The edited text and its map, which leads through `earlier`, the map of the text that was edited. */
export function withMap(text: MagicString, file: string, earlier?: string | object): { code: string; map: string } {
  const code = text.toString();
  // Coverage needs the last column of a word too.
  const hires = IS_COVERED || "boundary";
  const own = text.generateDecodedMap({ source: file, hires, includeContent: true });
  const map = earlier ? combined(own, earlier) : own;
  // In a file that has such white space of its own, the marks stay, and do no harm.
  if (text.original.search(MARKS) >= 0) return { code, map: new SourceMap(map).toString() };
  let above: SourceMapSegment | undefined;
  const mappings = code.split("\n").map((line, n) => {
    const segments = map.mappings[n] ?? [];
    const result = line.includes(HIDE) ? withGaps(segments, line, above) : segments;
    above = segments.at(-1) ?? above;
    return result;
  });
  return { code: code.replace(MARKS, ""), map: new SourceMap({ ...map, mappings }).toString() };
}
