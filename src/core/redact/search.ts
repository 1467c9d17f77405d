// Looks for many words at once, in any letter case. Every text that is logged passes through here, and a regular
// expression with as many alternatives takes four times as long.

/** Five bits of each of three characters, which are the same in either case. */
const joined = (hash: number, code: number): number => ((hash << 5) | (code & 31)) & 0x7fff;

/** Each pattern must start with at least three plain characters. */
export function wordSearch(patterns: string[]): (text: string) => boolean {
  // The text is looked up at every second character, so the table has each word's first two runs of three.
  const starts = new Uint8Array(0x8000);
  for (const pattern of patterns) {
    const [a = 0, b = 0, c = 0, d] = [...pattern.replace(/\\(\W)|[\\[(.].*/g, "$1")].map((each) => each.charCodeAt(0));
    const first = joined(joined(a & 31, b), c);
    starts[first] = 1;
    for (let any = 0; any < 32; any++) starts[joined(first, d ?? any)] = 1;
  }
  const exact = new RegExp(`[^]?(?:${patterns.join("|")})`, "iy");
  return (text) => {
    const last = text.length - 1;
    if (last < 2) return false;
    let hash = text.charCodeAt(0);
    for (let at = 1; at <= last; at += 2) {
      hash = joined(joined(hash, text.charCodeAt(at)), at < last ? text.charCodeAt(at + 1) : 0);
      if (starts[hash] === 0) continue;
      exact.lastIndex = at - 2;
      if (exact.test(text)) return true;
    }
    return false;
  };
}
