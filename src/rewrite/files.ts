// The rewrite as the loader and the plug-ins use it: with the parser loaded on demand, and source maps found and kept.
import { mayNeedRewrite } from "./detect.js";
import { guarded, REWRITING } from "./guarded.js";
import type { Rewritten, transform } from "./transform.js";

const { getBuiltinModule: builtin } = process;

/** The path of another file of dist. It is worked out at run time, so that no bundler follows it. */
export function distFile(name: string): string | undefined {
  const { url } = import.meta;
  if (!url?.startsWith("file:")) return undefined;
  const path = builtin("node:path").join(builtin("node:url").fileURLToPath(url), "..", name);
  return builtin("node:fs").existsSync(path) ? path : undefined;
}

export const PARSER_FILE = "spanlog-parser.cjs";

export const isTurnedOff = (): boolean => /^\W*(0|false|off|no)\W*$/i.test(process.env.SPANLOG_REWRITE ?? "");

let loaded: { transform: typeof transform } | undefined;

function rewriteText(source: string, file: string, earlier?: string | object): Rewritten | undefined {
  const parser = loaded ? undefined : distFile(PARSER_FILE);
  if (parser) loaded = builtin("node:module").createRequire(parser)(parser);
  return loaded?.transform(source, file, earlier);
}

/** Gives nothing if the file is to stay as it is. */
export const rewrite = guarded(REWRITING, (source: string, file: string, earlier?: string | object) =>
  mayNeedRewrite(source, file) ? rewriteText(source, file, earlier) : undefined,
);

const MAP_COMMENT = /\/\/[#@] sourceMappingURL=(\S+)(?=\s*(?:\/\/# sourceURL=\S+\s*)?$)/;

/** The map that a comment names, with its sources made absolute, since it will move into the file. */
function readMap(address: string, file: URL): object | undefined {
  try {
    const [, encoding, data] = /^data:[^,]*?(;base64)?,(.*)/.exec(address) ?? [];
    const url = data === undefined ? new URL(address, file) : file;
    const inline = encoding ? Buffer.from(data ?? "", "base64").toString() : data && decodeURIComponent(data);
    const map = JSON.parse(inline ?? builtin("node:fs").readFileSync(url, "utf8"));
    const root = map.sourceRoot ? String(map.sourceRoot).replace(/\/?$/, "/") : "";
    const sources = map.sources.map((source: string) => new URL(root + source, url).href);
    return { ...map, sourceRoot: undefined, sources };
  } catch {
    return undefined;
  }
}

/** c8 skips a script whose end is not mapped, so the comment's lines repeat the last segment. */
function asWholeMap(json: string, source: URL): string {
  const map = JSON.parse(json);
  return JSON.stringify({ ...map, sources: [source.href], mappings: `${map.mappings};AAAA;AAAA` });
}

/** The new text, if there is any, with a source map in it that leads through the file's own. */
export const rewriteInline = guarded(REWRITING, (source: string, file: string): string | undefined => {
  if (!mayNeedRewrite(source, file)) return undefined;
  const url = builtin("node:url").pathToFileURL(file);
  const lastComment = Math.max(source.lastIndexOf("sourceMappingURL=") - 4, 0);
  const [comment = "", address] = MAP_COMMENT.exec(source.slice(lastComment)) ?? [];
  const bare = source.slice(0, lastComment) + source.slice(lastComment).replace(comment, "");
  const earlier = address === undefined ? undefined : readMap(address, url);
  const result = rewriteText(bare, file, earlier);
  if (result === undefined) return undefined;
  const map = earlier ? result.map : asWholeMap(result.map, url);
  return `${result.code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString("base64")}\n`;
});
