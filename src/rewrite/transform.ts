// Source text to source text. The build bundles this with the parser, as the one file that is loaded on demand.
import remapping, { type SourceMapInput } from "@jridgewell/remapping";
import { Editor } from "./editor.js";
import { rewriteProgram } from "./rewrite.js";
import { parseFile } from "./syntax.js";

export interface Rewritten {
  code: string;
  /** A source map, as JSON. */
  map: string;
}

/** Gives nothing if there is nothing to change, or the file cannot be read. `earlier` is the map of `source`. */
export function transform(source: string, file: string, earlier?: string | object): Rewritten | undefined {
  try {
    const editor = new Editor(source);
    rewriteProgram(parseFile(source, file), editor);
    if (!editor.text.hasChanged()) return undefined;
    const code = editor.text.toString();
    // A few odd programs cannot stand in a `try`, such as one with a `var` and a function of one name.
    parseFile(code, file);
    const own = editor.text.generateMap({ source: file, hires: "boundary", includeContent: true }).toString();
    return { code, map: earlier ? combined(own, earlier) : own };
  } catch {
    return undefined;
  }
}

function combined(own: string, earlier: string | object): string {
  try {
    return remapping([own, earlier as SourceMapInput], () => null).toString();
  } catch {
    return own; // A broken map is no reason to leave the spans to the hooks.
  }
}
