// Edits to a file's text.
// Invariant: no edit adds or removes a line break, so a line's number holds with no source map.
import type { Node } from "@babel/types";
import MagicString from "magic-string";
import type { Step } from "../core/scope/calls.js";
import { uncounted, unmapped } from "./source-map.js";
import { endOf, startOf } from "./syntax.js";

/** The variable through which rewritten code calls spanlog. */
export const TRACKER = "$spanlog";

export const call = (step: Step, value = "void 0", depth?: number): string =>
  `${TRACKER}("${step}", ${value}${depth === undefined ? "" : `, ${depth}`})`;

/** Two spaces, since a gap in the source map cannot start in a line's first two columns. */
export const TRY = `  ${unmapped("try {")} `;
/** To follow a brace directly: V8 would count white space between them as a block of its own. */
export const finallyCall = (statement: string): string => `${unmapped("finally {")} ${uncounted(statement)} }`;

const SIMPLE_STATEMENT = /^(?:(?:Expression|Return|Throw)Statement|(?:Variable|ExportDefault)Declaration)$/;

/** Edits must be made from the outside in: where two meet, the later one lies inside the earlier. */
export class Editor {
  readonly text: MagicString;
  /** Where, on `globalThis`, rewritten code finds spanlog. core/scope/calls.ts is the other side. */
  readonly key: string;
  #names = 0;
  readonly #ended = new Set<number>();

  constructor(source: string) {
    this.text = new MagicString(source);
    // The file may have a `Symbol` of its own. The short form is the one by which earlier releases know rewritten code.
    this.key = `${/\bSymbol\b(?!\.)/.test(source) ? "globalThis." : ""}Symbol.for("spanlog.using.v1")`;
  }

  newName(): string {
    return `${TRACKER}${++this.#names}`;
  }

  sourceOf(node: Node): string {
    return this.text.original.slice(startOf(node), endOf(node));
  }

  open(at: number, text: string): void {
    this.text.appendRight(at, text);
  }

  close(at: number, text: string): void {
    this.text.prependLeft(at, text);
  }

  wrap(node: Node, before: string, after: string): void {
    this.open(startOf(node), before);
    this.close(endOf(node), after);
  }

  /** Makes `node` the value of a call to the tracker. The space keeps it apart from a keyword in minified code. */
  pass(node: Node, step: Step, detail?: number | string, tracker = TRACKER): void {
    this.wrap(node, ` ${tracker}("${step}", `, detail === undefined ? ")" : `, ${JSON.stringify(detail)})`);
    if (node.type === "SequenceExpression") this.wrap(node, "(", ")");
  }

  /** A statement that relied on its line's end may now end in a bracket, which the next line would continue. */
  endStatement(node: Node): void {
    const end = endOf(node);
    if (!SIMPLE_STATEMENT.test(node.type) || this.text.original[end - 1] === ";" || this.#ended.has(end)) return;
    this.#ended.add(end);
    this.close(end, ";");
  }

  /** `moved` is text from that range which the caller writes elsewhere, with its own line breaks. */
  replace(start: number, end: number, text: string, moved = ""): void {
    const breaksIn = (part: string) => part.match(/\r\n|[\n\r\u2028\u2029]/g) ?? [];
    const breaks = breaksIn(this.text.original.slice(start, end)).slice(breaksIn(moved).length);
    this.text.update(start, end, text + breaks.join(""));
  }
}
