// Finds `using` blocks that a compiler has already turned into `try` statements. They are known by their shape,
// since a minifier changes their names:
//
//   tsc, SWC     try { add(env, value, isAsync) } catch (e) { env.error = e; env.hasError = true } finally { end(env) }
//   esbuild      try { add(env, value, isAsync) } catch (e) { var x = e, y = true } finally { end(env, x, y) }
//   Babel, Oxc   try { env.u(value); env.a(value) } catch (e) { env.e = e } finally { env.d() }

import type { CallExpression, Node, TryStatement } from "@babel/types";
import { isFunction, namesBoundBy, walk } from "./syntax.js";

export interface CompiledBlock {
  /** The name of the `catch` clause's parameter. */
  error: string;
  /** In the order of the source. `call` returns `value`. */
  declarations: { call: CallExpression; value: Node; isAsync: boolean }[];
}

const nameOf = (node: Node | null | undefined): string | undefined =>
  node?.type === "Identifier" ? node.name : undefined;

/** `["a", "b"]` for `a.b`. */
const pathOf = (node: Node): (string | undefined)[] =>
  node.type === "MemberExpression" && !node.computed ? [nameOf(node.object), nameOf(node.property)] : [];

/** Leaves out inner blocks that have their own variable named `env`. */
function callsIn(node: Node, env = ""): CallExpression[] {
  const calls: CallExpression[] = [];
  walk(node, (inner) => {
    if (inner.type === "CallExpression") calls.push(inner);
    return !isFunction(inner) && !(inner.type === "BlockStatement" && inner.body.flatMap(namesBoundBy).includes(env));
  });
  return calls;
}

/** What the `catch` clause assigns to, and the name of the value, if it has one. */
function assignmentsIn(handler: Node): [target: Node, value: string | undefined][] {
  const found: [Node, string | undefined][] = [];
  walk(handler, (node) => {
    if (node.type === "AssignmentExpression") found.push([node.left, nameOf(node.right)]);
    else if (node.type === "VariableDeclarator") found.push([node.id, nameOf(node.init)]);
  });
  return found;
}

const isTrue = (node: Node | undefined): boolean =>
  (node?.type === "BooleanLiteral" && node.value) ||
  (node?.type === "NumericLiteral" && node.value === 1) ||
  (node?.type === "UnaryExpression" && node.argument.type === "NumericLiteral" && node.argument.value === 0);

export function compiledBlock({ block, handler, finalizer }: TryStatement): CompiledBlock | undefined {
  const error = nameOf(handler?.param);
  if (!handler || !finalizer || error === undefined || callsIn(handler).length > 0) return undefined;
  const [[kept, value] = [], [flag] = [], ...others] = assignmentsIn(handler.body);
  if (kept === undefined || value !== error || others.length > 0) return undefined;
  const [holder, member] = pathOf(kept);
  const endings = callsIn(finalizer);

  if (member === "e" && endings.some(({ callee }) => pathOf(callee).join() === `${holder},d`)) {
    const declarations = callsIn(block, holder).flatMap((call) => {
      const [object, method = ""] = pathOf(call.callee);
      const [given] = call.arguments;
      return object === holder && /^[ua]$/.test(method) && given ? { call, value: given, isAsync: method === "a" } : [];
    });
    return { error, declarations };
  }

  if (flag === undefined) return undefined;
  const isEnding = ({ arguments: [, x, y] }: CallExpression) =>
    nameOf(x) !== undefined && nameOf(x) === nameOf(kept) && nameOf(y) === nameOf(flag);
  const env = pathOf(flag)[1] === "hasError" ? holder : nameOf(endings.find(isEnding)?.arguments[0]);
  if (env === undefined) return undefined;
  const declarations = callsIn(block, env).flatMap((call) => {
    const [first, given, mode] = call.arguments;
    return nameOf(first) === env && given ? { call, value: given, isAsync: isTrue(mode) } : [];
  });
  // A minifier may give an inner variable the same name, but the compiler has only one function for this.
  const adderOf = ({ callee }: CallExpression) => nameOf(callee);
  const adder = declarations[0] && adderOf(declarations[0].call);
  return { error, declarations: declarations.filter(({ call }) => adderOf(call) === adder) };
}
