// A query's text with `?` for each literal, and without its comments.

export type Dialect = "mysql" | "postgresql" | "sqlite";

/** Only this much is read, so that a bulk insert costs no more than another query. */
const LONGEST_QUERY = 16_384;

const NAME = "[\\w$\\u0080-\\uffff]";
/** A string may be cut off by the limit above. */
const quoted = (quote: string, escapes = ""): string =>
  `${quote}(?:[^${quote}${escapes}]+|${quote}${quote}${escapes && `|${escapes}[^]?`})*(?:${quote}|$)`;
const NUMBER = `(?<!${NAME}|\\?)(?:0[xbo]\\w+|(?:\\d[\\d_]*(?:\\.[\\d_]*)?|\\.\\d+)(?:e[+-]?\\d+)?)(?!${NAME})`;
const BOOLEAN = `(?<!${NAME}|\\.)(?:true|false)(?!${NAME})`;
const prefix = (letters: string): string => `(?:(?<!${NAME})${letters})`;

/** The groups are a quoted name, a comment, and the start of a block comment. Any other match is a literal. */
const tokens = (names: string[], comment: string, strings: string[]): RegExp =>
  new RegExp([`(${names.join("|")})`, `(${comment}[^\\n]*)`, "(/\\*)", ...strings, NUMBER, BOOLEAN].join("|"), "gi");

const TOKENS: Record<Dialect, RegExp> = {
  mysql: tokens([quoted("`")], "(?:#|--(?=\\s))", [`${prefix("[xbn]")}?${quoted("'", "\\\\")}`, quoted('"', "\\\\")]),
  postgresql: tokens([quoted('"')], "--", [
    // After a line break, the next string goes on with this one's escapes.
    `${prefix("e")}${quoted("'", "\\\\")}(?:[ \\t\\r]*\\n\\s*${quoted("'", "\\\\")})*`,
    `${prefix("(?:[xbn]|u&)")}?${quoted("'")}`,
    `(?<!${NAME})(\\$(?:[a-z_\\u0080-\\uffff][\\w\\u0080-\\uffff]*)?\\$)[^]*?(?:\\4|$)`,
  ]),
  sqlite: tokens([quoted('"'), quoted("`"), "\\[[^\\]]*\\]?"], "--", [`${prefix("x")}?${quoted("'")}`]),
};

/** Under MySQL's NO_BACKSLASH_ESCAPES this ends the string, and the next string would be taken for the query's text. */
const MAY_HAVE_ENDED = /(?<!\\)(?:\\\\)*\\'(?![\p{L}\d])/u;

function endOfComment(sql: string, from: number, mayNest: boolean): number {
  const marks = mayNest ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0; ) {
    const mark = marks.exec(sql);
    if (mark === null) return sql.length;
    depth += mark[0] === "/*" ? 1 : -1;
  }
  return marks.lastIndex;
}

export function withoutLiterals(whole: string, dialect: Dialect): string {
  const sql = whole.slice(0, LONGEST_QUERY);
  const pattern = TOKENS[dialect];
  let text = "";
  let at = 0;
  pattern.lastIndex = 0;
  for (let match = pattern.exec(sql); match !== null; match = pattern.exec(sql)) {
    const [token, name, lineComment, blockComment] = match;
    if (name !== undefined) continue;
    text += sql.slice(at, match.index) + (blockComment ? " " : lineComment ? "" : "?");
    if (blockComment) pattern.lastIndex = endOfComment(sql, pattern.lastIndex, dialect === "postgresql");
    else if (dialect === "mysql" && !lineComment && MAY_HAVE_ENDED.test(token)) return `${text.trimStart()} …`;
    at = pattern.lastIndex;
  }
  text = (text + sql.slice(at)).trim();
  return whole.length > sql.length ? `${text} …` : text;
}
