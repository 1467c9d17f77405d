// Walks a file from the outside in, and edits the statements that a `using` declaration governs. Nothing else changes.
import type {
  BlockStatement,
  ForOfStatement,
  ForStatement,
  Node,
  Program,
  StaticBlock,
  TryStatement,
  VariableDeclarator,
} from "@babel/types";
import { type CompiledBlock, compiledBlock } from "./compiled.js";
import {
  claimCalls,
  closeTry,
  DECLARE_LATE,
  disposal,
  lateTracker,
  makeConstant,
  openTry,
  partsOf,
  splitAfter,
  tryStarts,
  watchTopLevel,
} from "./declarations.js";
import { call, type Editor, TRACKER } from "./editor.js";
import { IS_COVERED, uncounted } from "./source-map.js";
import { type FunctionKind, isCompiledAsync, markSuspension } from "./suspensions.js";
import { childrenOf, endOf, isFunction, isUsing, startOf } from "./syntax.js";

/** Where a node stands, within its function. */
interface Place {
  editor: Editor;
  kind: FunctionKind;
  /** How many of the rewrite's `try` statements enclose it. Undefined where no tracker is in scope. */
  depth: number | undefined;
  isTopLevel: boolean;
}

const deeper = (place: Place): Place & { depth: number } => ({ ...place, depth: (place.depth ?? 0) + 1 });

/** `whole` is `node` with its labels. */
function visit(node: Node, parent: Node | undefined, place: Place, whole = node): void {
  const compiled = node.type === "TryStatement" ? compiledBlock(node) : undefined;
  if (node.type === "LabeledStatement") visit(node.body, node, place, whole);
  else if (isFunction(node) || node.type === "StaticBlock" || node.type === "TSModuleBlock")
    visitFunction(node, parent, place);
  else if (node.type === "ForStatement" && isUsing(node.init)) visitUsingFor(node, place, whole);
  else if (compiled?.declarations.length) visitCompiled(node as TryStatement, compiled, place);
  else visitOther(node, parent, place, whole);
}

function visitOther(node: Node, parent: Node | undefined, place: Place, whole: Node): void {
  const { editor } = place;
  if (place.depth !== undefined) {
    if (!parent?.type.startsWith("For") || (parent as ForStatement).body === node) editor.endStatement(node);
    markSuspension(editor, node, parent, whole, place.kind);
  }
  if (node.type === "BlockStatement") visitBraces(node, place);
  else if (node.type === "ForOfStatement" && isUsing(node.left)) visitUsingForOf(node, place);
  else for (const child of childrenOf(node)) visit(child, node, place);
}

function visitFunction(node: Node, parent: Node | undefined, outer: Place): void {
  const { async, generator, key } = node as { async?: boolean; generator?: boolean; key?: Node };
  const isCompiled = generator && isCompiledAsync(outer.editor, parent);
  const kind = async && generator ? "async generator" : isCompiled ? "compiled" : "plain";
  const place: Place = { editor: outer.editor, kind, depth: undefined, isTopLevel: false };
  if (node.type === "StaticBlock") visitBraces(node, place);
  // A computed key is evaluated outside its method.
  else for (const child of childrenOf(node)) visit(child, node, child === key ? outer : place);
}

/** Node then prints no line above an uncaught error. It would be this one, where the error is only thrown again. */
const NO_BANNER = " /* node-do-not-add-exception-line */ ";

/** The `try` goes on the lines of the braces where it can, so that the statements' lines stay as they are. */
function visitBraces(block: BlockStatement | StaticBlock, place: Place): void {
  const { editor } = place;
  const end = endOf(block) - 1;
  const { original } = editor.text;
  const closesAlone = (last: Node) =>
    /\n[ \t]*$/.test(original.slice(endOf(last), end)) && /^[\s})\];,]*(\n|$)/.test(original.slice(end, end + 80));
  if (block.body.some(isUsing) && closesAlone(block.body.at(-1) as Node)) editor.close(end, NO_BANNER);
  // c8 counts added code on a line that is not indented, as a function's first often is not.
  const hasBrace = block.type === "BlockStatement" && block.directives.length === 0 && !IS_COVERED;
  visitBlock(block.body, place, end, hasBrace ? startOf(block) + 1 : undefined);
}

/** Returns the place of what follows the last statement. The statements' scope runs from `start` to `end`. */
function visitBlock(statements: Node[], outer: Place, end: number, start?: number): Place {
  const { editor } = outer;
  if (!statements.some(isUsing)) {
    for (const statement of statements) visit(statement, undefined, outer);
    return outer;
  }
  const parts = partsOf(statements);
  const starts = tryStarts(parts);
  let place = outer;
  let isFirst = true;
  for (const [index, part] of parts.entries()) {
    if (starts.has(index)) {
      editor.open(index === 0 ? (start ?? part.start) : part.start, openTry(editor, place.depth === undefined));
      place = deeper(place);
      isFirst = true;
      editor.close(end, closeTry(place.depth as number));
    }
    if (part.of) {
      // A comma follows, which needs a declarator in front of it.
      if (part.start > startOf(part.of)) editor.open(part.start, uncounted(`const ${editor.newName()} = 0`));
      else makeConstant(editor, part.of);
      splitAfter(editor, part, place.depth as number, isFirst);
      isFirst = false;
      claimCalls(editor, (part.node as VariableDeclarator).init as Node, TRACKER);
    }
    visit(part.node, undefined, place);
  }
  return place;
}

/** `label: for (using x = a; b; c) d` becomes `{ using x = a; label: for (; b; c) d }`. */
function visitUsingFor(loop: ForStatement, outer: Place, whole: Node): void {
  const { editor } = outer;
  const init = loop.init as Node;
  let labels = "";
  for (let node = whole; node.type === "LabeledStatement"; node = node.body) labels += `${node.label.name}: `;
  editor.replace(startOf(whole), startOf(init), "{ ");
  editor.close(endOf(loop), " }");
  const place = visitBlock([init], outer, endOf(loop));
  editor.open(endOf(init), ` ${labels}for (`);
  for (const child of childrenOf(loop)) if (child !== init) visit(child, loop, place);
}

function visitUsingForOf(loop: ForOfStatement, outer: Place): void {
  const { editor } = outer;
  const { left, right, body } = loop;
  if (!isUsing(left)) return;
  const place = deeper(outer);
  const declaration = disposal(editor, left.kind, left.declarations[0] as VariableDeclarator, place.depth);
  makeConstant(editor, left);
  editor.wrap(body, `{ ${openTry(editor, outer.depth === undefined)}${declaration} `, `${closeTry(place.depth)} }`);
  visit(right, loop, outer);
  visit(body, loop, place);
}

function visitCompiled(statement: TryStatement, { error, declarations }: CompiledBlock, outer: Place): void {
  const { editor } = outer;
  const place = deeper(outer);
  const { depth } = place;
  // At the top level, the compiler has moved the `require` of spanlog into the `try` as well.
  const isLate = outer.isTopLevel;
  const declared = isLate && outer.depth === undefined ? `${DECLARE_LATE};` : "";
  const tracker = isLate ? lateTracker(editor) : TRACKER;
  editor.wrap(
    statement,
    `{ ${declared}${openTry(editor, !isLate && outer.depth === undefined)}`,
    `${closeTry(depth)} }`,
  );
  markSuspension(editor, statement, undefined, statement, place.kind);
  editor.open(startOf(statement.handler?.body as Node) + 1, uncounted(`${call("threw", error, depth)};`));
  const taking = declarations.some(({ isAsync }) => isAsync) ? "using span" : "using";
  for (const [index, { call: adding, value, isAsync }] of declarations.entries()) {
    // The first is disposed of last, so the tracker can do that, once it has seen what the others threw.
    const isTaken = index === 0 && !isAsync;
    if (isTaken) editor.pass(adding, "value", undefined, tracker);
    editor.pass(value, isTaken ? taking : "observe", depth, tracker);
    claimCalls(editor, value, tracker);
  }
  const inside = { ...place, isTopLevel: isLate };
  for (const child of childrenOf(statement)) visit(child, statement, inside);
}

export function rewriteProgram({ body }: Program, editor: Editor): void {
  let place: Place = { editor, kind: "plain", depth: undefined, isTopLevel: true };
  for (const statement of body) {
    if (place.depth === undefined && isUsing(statement)) {
      editor.open(startOf(statement), DECLARE_LATE);
      place = { ...place, depth: 0 };
    }
    if (place.depth === 0) watchTopLevel(editor, statement);
    visit(statement, undefined, place);
  }
}
