// Hands each `using` declaration to the tracker, and puts a `try` around the statements that it governs:
//
//   using span = log.span("a"); REST
//
//   try { const span = log.span(TRACKER("claim", "a")); using $1 = TRACKER("using", span, 1); REST }
//   catch (error) { throw TRACKER("threw", error, 1) } finally { TRACKER("done", void 0, 1) }
//
// The language still disposes of everything but spans, and of those too if spanlog is absent.
import type { Node, VariableDeclaration, VariableDeclarator } from "@babel/types";
import { call, type Editor, finallyCall, TRACKER, TRY } from "./editor.js";
import { NAMELESS_ITERABLE } from "./messages.js";
import { uncounted, unmapped } from "./source-map.js";
import { endOf, isFunction, isUsing, namesBoundBy, namesIn, startOf, suspends, unwrapped } from "./syntax.js";

// Without spanlog, each call returns its value. No `?.` or `??` finds that out, since V8 would count it as a branch,
// and the lists keep a function from getting a name, by which c8 would count it.
const ABSENT = "(_, value) => value";
const declare = ({ key }: Editor): string =>
  `const { [${key}]: ${TRACKER}0 = [() => ${ABSENT}].pop() } = globalThis, ${TRACKER} = ${TRACKER}0();`;
/** For a module's top level, which may have begun before spanlog was loaded, and so asks again at each `using`. */
export const DECLARE_LATE = uncounted(`let ${TRACKER} = [${ABSENT}].pop()`);
export const lateTracker = ({ key }: Editor): string =>
  `(${TRACKER} = [globalThis[${key}], globalThis.Object].find(globalThis.Boolean)(${TRACKER}))`;

/** `depth` counts the rewrite's `try` statements in one function. The outermost declares the tracker. */
export const openTry = (editor: Editor, declares: boolean): string =>
  declares ? ` ${uncounted(unmapped(declare(editor)))}${TRY}` : TRY;
const rethrow = (depth: number): string =>
  ` }${unmapped(`catch (${TRACKER}0) {`)} ${uncounted(`throw ${call("threw", `${TRACKER}0`, depth)};`)} }`;
export const closeTry = (depth: number): string => rethrow(depth) + finallyCall(`${call("done", "void 0", depth)};`);

/**
 * Claims the spans that the calls in an initialiser open. It starts after their arguments, which are others' code.
 * With none, it starts ahead of the outermost call of the chain, since V8's messages quote a callee.
 */
export function claimCalls(editor: Editor, given: Node, tracker: string, outerCall?: Node): void {
  const node = unwrapped(given);
  switch (node.type) {
    case "CallExpression":
    case "OptionalCallExpression":
    case "NewExpression": {
      const chain = outerCall ?? node;
      const last = node.arguments.at(-1);
      // A spread is done first, so that a value which has none fails under its own name.
      if (last?.type === "SpreadElement") editor.wrap(last, `...${tracker}("claim", [`, "])");
      else if (last) editor.pass(last, "claim", undefined, tracker);
      else if (!suspends(chain)) editor.wrap(chain, `(${tracker}("claim"), `, ")");
      const { callee } = node;
      if (!callee.type.endsWith("MemberExpression") || !("object" in callee && "property" in callee)) return;
      // A claim must not last through a suspension.
      if (![callee.property, ...node.arguments].some(suspends)) claimCalls(editor, callee.object, tracker, chain);
      return;
    }
    case "ConditionalExpression":
      for (const branch of [node.consequent, node.alternate]) claimCalls(editor, branch, tracker, outerCall);
      return;
    case "LogicalExpression":
      if (!suspends(node.right)) claimCalls(editor, node.left, tracker, outerCall);
      claimCalls(editor, node.right, tracker, outerCall);
  }
}

/** The statement that gives the tracker, and then the language, a variable to dispose of. */
export function disposal(
  editor: Editor,
  kind: string,
  { id }: VariableDeclarator,
  depth: number,
  tracker = TRACKER,
  step = kind,
): string {
  const name = id.type === "Identifier" ? id.name : "null";
  return uncounted(`${kind} ${editor.newName()} = ${tracker}("${step}", ${name}, ${depth});`);
}

export function makeConstant(editor: Editor, declaration: VariableDeclaration): void {
  // Padded, so that the rest of the line keeps its columns.
  editor.replace(
    startOf(declaration),
    startOf(declaration.declarations[0] as Node),
    "const ".padEnd(declaration.kind.length + 1),
  );
}

/** A statement, or one declarator of a `using`. */
export interface Part {
  node: Node;
  /** The `using` that it is a declarator of. */
  of?: VariableDeclaration;
  /** For a declarator after a comma, the end of the one before. */
  start: number;
}

export const partsOf = (statements: Node[]): Part[] =>
  statements.flatMap((statement): Part[] => {
    if (!isUsing(statement)) return [{ node: statement, start: startOf(statement) }];
    return statement.declarations.map((node, index, all) => {
      const start = index === 0 ? startOf(statement) : endOf(all[index - 1] as Node);
      return { node, of: statement, start };
    });
  });

/**
 * The indexes of the parts at which a `try` starts. That is at each `using`, or earlier if a part before it names
 * something that the `try` would hide, such as a function declared further down.
 */
export function tryStarts(parts: Part[]): Set<number> {
  const firstNamed = new Map<string, number>();
  for (const [index, { node }] of parts.entries()) {
    for (const name of namesIn(node)) if (!firstNamed.has(name)) firstNamed.set(name, index);
  }
  const starts = new Set<number>();
  let earliest = firstNamed.get("eval") ?? parts.length;
  let isWanted = false;
  for (let index = parts.length - 1; index >= 0; index--) {
    const { node, of } = parts[index] as Part;
    for (const name of namesBoundBy(node)) earliest = Math.min(earliest, firstNamed.get(name) ?? earliest);
    isWanted ||= of !== undefined;
    if (!isWanted || earliest < index) continue;
    starts.add(index);
    isWanted = false;
  }
  return starts;
}

/** Splits a declaration after this declarator. One that is not the first in its `try` must keep its turn to be disposed of. */
export function splitAfter(editor: Editor, { node, of }: Part, depth: number, isFirst: boolean): void {
  const { kind } = of as VariableDeclaration;
  const step = kind === "using" && !isFirst ? "using span" : kind;
  editor.close(endOf(node), `; ${disposal(editor, kind, node as VariableDeclarator, depth, TRACKER, step)}`);
}

/**
 * At a module's top level, a `try` would hide names from `export`. So each statement gets its own, and an
 * initialiser is moved ahead of its declaration, into one.
 */
export function watchTopLevel(editor: Editor, statement: Node): void {
  const declaration = statement.type === "ExportNamedDeclaration" ? statement.declaration : statement;
  function evaluateFirst(from: number, value: Node, head: string, tail = "", [before, after] = ["", ""]): void {
    const name = editor.newName();
    editor.endStatement(declaration ?? statement);
    // The comma keeps an anonymous class from taking the variable's name.
    editor.replace(from, startOf(value), `; var ${name};${TRY}${unmapped(name)} = (0, `, head);
    editor.close(endOf(value), `);${rethrow(0)} ${head} ${before}${name}${after}${tail}`);
  }

  if (statement.type === "ExportDefaultDeclaration") {
    if (canThrow(statement.declaration)) evaluateFirst(startOf(statement), statement.declaration, "export default");
  } else if (declaration?.type === "VariableDeclaration") {
    const keyword = `${declaration === statement ? "" : "export "}${isUsing(declaration) ? "const" : declaration.kind}`;
    for (const [index, declarator] of declaration.declarations.entries()) {
      const { id, init } = declarator;
      const from = index === 0 ? startOf(statement) : endOf(declaration.declarations[index - 1] as Node);
      const head = `${keyword} ${editor.sourceOf(id)} =`;
      if (init && isUsing(declaration)) {
        evaluateFirst(from, init, head, `; ${disposal(editor, declaration.kind, declarator, 0, lateTracker(editor))}`);
        claimCalls(editor, init, lateTracker(editor));
      } else if (init && canThrow(init) && isMovable(id))
        evaluateFirst(from, init, head, "", id.type === "Identifier" ? undefined : [...NAMELESS_ITERABLE]);
    }
  } else if (!/Declar/.test(statement.type)) editor.wrap(statement, TRY, rethrow(0));
}

/** A function or a class is left in place, where it gets its name. */
function canThrow(given: Node): boolean {
  const value = unwrapped(given);
  return !isFunction(value) && !/Class|(?<!Template)Literal$|^TS.*Declar/.test(value.type);
}

/** A pattern's defaults may hold code that has edits of its own. */
const isMovable = (pattern: Node): boolean =>
  !suspends(pattern) && !JSON.stringify(pattern).includes('"BlockStatement"');
