// Parsing, and the few questions that the rewrite asks of any node.
import { type ParserPlugin, parse } from "@babel/parser";
import type { Node, Program, VariableDeclaration } from "@babel/types";

function pluginsFor(file: string, decorators: ParserPlugin): ParserPlugin[] {
  const common: ParserPlugin[] = [
    decorators,
    "decoratorAutoAccessors",
    "deprecatedImportAssert",
    "deferredImportEvaluation",
    "sourcePhaseImports",
  ];
  // In a .ts file, `<T>value` is a cast.
  if (/\.[cm]?ts$/.test(file)) return [...common, "typescript"];
  return file.endsWith(".tsx") ? [...common, "typescript", "jsx"] : [...common, "jsx"];
}

/** Faults that the file's own compiler may allow, or that are its to report. None changes how the text is read. */
const HARMLESS = /Decorator|ModuleExportUndefined|UnexpectedUsingDeclaration/;

/** Throws if the text is neither a module nor a script. */
export function parseFile(source: string, file: string): Program {
  function parseAs(sourceType: "module" | "script", decorators: ParserPlugin): Program {
    const { program, errors } = parse(source, {
      sourceType,
      plugins: pluginsFor(file, decorators),
      allowReturnOutsideFunction: true,
      allowNewTargetOutsideFunction: true,
      attachComment: false,
      createParenthesizedExpressions: true,
      errorRecovery: true,
    });
    const fault = errors?.find(({ reasonCode }) => !HARMLESS.test(reasonCode));
    if (fault) throw fault;
    return program;
  }
  for (const sourceType of ["module", "script"] as const) {
    try {
      return parseAs(sourceType, "decorators");
    } catch {
      // The next way may fit.
    }
  }
  return parseAs("module", "decorators-legacy");
}

export const startOf = (node: Node): number => node.start as number;
export const endOf = (node: Node): number => node.end as number;

const isNode = (value: unknown): value is Node => typeof (value as Node | null | undefined)?.type === "string";

export const childrenOf = (node: Node): Node[] => Object.values(node).flat().filter(isNode);

export const isFunction = (node: Node): boolean =>
  /^(?:Function(?:Declaration|Expression)|ArrowFunctionExpression|(?:Object|Class|ClassPrivate)Method)$/.test(
    node.type,
  );

export const isUsing = (node: Node | null | undefined): node is VariableDeclaration & { kind: `${string}using` } =>
  node?.type === "VariableDeclaration" && node.kind.endsWith("using");

/** Brackets and casts, which leave a value as it is. */
const WRAPPER = /^(?:Parenthesized|TSAs|TSSatisfies|TSNonNull)Expression$|^TSTypeAssertion$/;

export const unwrapped = (node: Node): Node =>
  WRAPPER.test(node.type) ? unwrapped((node as { expression: Node }).expression) : node;

/** Calls `visit` for `node` and all that is inside it, but not inside one for which it returns false. */
export function walk(node: Node, visit: (node: Node) => unknown): void {
  if (visit(node) !== false) for (const child of childrenOf(node)) walk(child, visit);
}

/** Whether the function that `node` stands in can be suspended inside it. */
export function suspends(node: Node): boolean {
  let found = false;
  walk(node, (inner) => {
    found ||=
      inner.type === "AwaitExpression" ||
      inner.type === "YieldExpression" ||
      (inner.type === "ForOfStatement" && inner.await) ||
      (inner.type === "VariableDeclaration" && inner.kind === "await using");
    return !found && !isFunction(inner);
  });
  return found;
}

/** Every identifier inside a node: more than the variables that it uses, which errs on the safe side. */
export function namesIn(node: Node): string[] {
  const names: string[] = [];
  walk(node, (inner) => {
    if (inner.type === "Identifier" || inner.type === "JSXIdentifier") names.push(inner.name);
    if (inner.type !== "MemberExpression" || inner.computed) return true;
    for (const name of namesIn(inner.object)) names.push(name);
    return false;
  });
  return names;
}

/** The names that a statement or declarator binds in its block. */
export function namesBoundBy(node: Node): string[] {
  if (node.type === "VariableDeclaration") return node.kind === "var" ? [] : node.declarations.flatMap(namesBoundBy);
  return "id" in node && isNode(node.id) ? namesIn(node.id) : [];
}
