// Source text to source text. The build bundles this with the parser, as the one file that is loaded on demand.
import type { Program } from "@babel/types";
import { Editor } from "./editor.js";
import { rewriteProgram } from "./rewrite.js";
import { withMap } from "./source-map.js";
import { parseFile } from "./syntax.js";

export interface Rewritten {
  code: string;
  /** A source map, as JSON. */
  map: string;
}

function parsed(source: string, file: string): Program | undefined {
  try {
    return parseFile(source, file);
  } catch {
    return undefined; // The file's own compiler reports that.
  }
}

/** Gives nothing if there is nothing to change, or the file cannot be read. `earlier` is the map of `source`. */
export function transform(source: string, file: string, earlier?: string | object): Rewritten | undefined {
  const program = parsed(source, file);
  if (program === undefined) return undefined;
  const editor = new Editor(source);
  rewriteProgram(program, editor);
  if (!editor.text.hasChanged()) return undefined;
  const result = withMap(editor.text, file, earlier);
  // A few odd programs cannot stand in a `try`, such as one with a `var` and a function of one name.
  return parsed(result.code, file) && result;
}
