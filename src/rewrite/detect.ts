// Rules out nearly every file by its text, so that the parser is loaded only when one needs it.

/** A larger file is left as it is: parsing it would hold up the start by seconds. */
const MOST_CHARACTERS = 4 * 1024 * 1024;

export const SCRIPT_FILE = /\.[cm]?[jt]sx?$/;

const NAME = "[\\w$\\u0080-\\uffff]+";
/** A declaration starts a statement, which tells it from the word in a comment. */
const DECLARATION = new RegExp(
  `using(?<=(?:^|[\\n\\r;{}(\\ufeff]|\\*/)[ \\t]{0,400}(?:await[ \\t]+)?using)(?:[ \\t]|/\\*.{0,200}?\\*/)+${NAME}\\s*(?:[=:]|of\\b|/\\*)`,
);

/** What tsc and SWC, esbuild, and Babel and Oxc make of one. Each has a cheap word to look for first. */
const COMPILED: [word: string, form: RegExp][] = [
  ["hasError", /\bstack:\s*\[\],\s*error:\s*(?:void 0|undefined),\s*hasError:/],
  ["__using", /__using\w*\(/],
  [" not disposable", /Object not disposable|\.d\(\)/],
  // Minified, with the helpers in another chunk.
  ["}finally{", /catch\(([\w$]+)\)\{(?:var [\w$]+=\1,[\w$]+=!0|[\w$]+\.e=\1)\}finally/],
  ["Ctx", /[uU]singCtx\w*\.d\(\)/],
];

const REWRITTEN = /\[\s*(?:globalThis\.)?Symbol\.for\(["'`]spanlog\.using\.v1["'`]\)\s*\]/;

export function mayNeedRewrite(source: string, file: string): boolean {
  if (source.length > MOST_CHARACTERS) return false;
  const hasUsing =
    DECLARATION.test(source) || COMPILED.some(([word, form]) => source.includes(word) && form.test(source));
  // Some libraries use `using` all over, for other things.
  return hasUsing && (!/[\\/]node_modules[\\/]/.test(file) || /span/i.test(source)) && !REWRITTEN.test(source);
}
