// V8 words a TypeError from the expression that failed: `(await mod).missing()` gives "(intermediate value).missing is
// not a function". For a call to the tracker it would print the tracker's name. It prints an optional chain as it does an
// `await`, so that form is used wherever a message may show the value.
import type { Node } from "@babel/types";
import { type Editor, TRACKER } from "./editor.js";
import { IS_COVERED } from "./source-map.js";
import { suspends, unwrapped } from "./syntax.js";

type Wrapping = [before: string, after: string];

/** V8's block coverage loses count behind an optional chain. For an assignment, a message quotes only its target. */
const ASSIGNED: Wrapping = [` (({}).value = ${TRACKER}("resume", `, "))"];

/** What goes before and after a value. The "resume" step returns its value, and may always be repeated. */
export const NAMELESS: Wrapping = IS_COVERED ? ASSIGNED : [` ${TRACKER}?.call(0, "resume", `, ")"];
/** A failed iteration is blamed on the last call, unless a property is read after it. */
export const NAMELESS_ITERABLE: Wrapping = IS_COVERED ? ASSIGNED : [` ${TRACKER}?.call(0, "resume", [`, "])[0]"];

export const NOT_DELEGABLE = "yield* (intermediate value) is not async iterable";

/** False for the usual places, where the plain call is cheaper and leaves V8's block coverage exact. */
export function mayBePrinted(node: Node, parent: Node | undefined): boolean {
  switch (parent?.type) {
    case "VariableDeclarator":
      return parent.id.type !== "Identifier";
    case "AssignmentExpression":
      return parent.left.type.endsWith("Pattern");
    case "CallExpression":
    case "NewExpression":
      return parent.callee === node;
    default:
      return !/^(?:(?:Expression|Return|Throw|If|While)Statement|ObjectProperty|AwaitExpression)$/.test(
        parent?.type ?? "",
      );
  }
}

function iteratedBy(node: Node): Node | null | undefined {
  if (node.type === "ForOfStatement" && !node.await) return node.right;
  if (node.type === "VariableDeclarator" && node.id.type === "ArrayPattern") return node.init;
  if (node.type === "AssignmentPattern" || node.type === "AssignmentExpression")
    return node.left.type === "ArrayPattern" ? node.right : undefined;
  return undefined;
}

/** For a node that iterates over a value with an `await` or a `yield` in it. A member or a call has a name of its own. */
export function hideIterated(editor: Editor, node: Node): void {
  const operand = iteratedBy(node);
  const isExposed = operand && !/(?:Member|Call)Expression$/.test(unwrapped(operand).type);
  if (isExposed && suspends(operand)) editor.wrap(operand, ...NAMELESS_ITERABLE);
}

function printed(node: Node): string {
  const inner = unwrapped(node);
  if (inner.type === "Identifier") return inner.name;
  if (inner.type === "ThisExpression") return "this";
  if (inner.type === "CallExpression") return `${printed(inner.callee)}(...)`;
  if (inner.type === "MemberExpression" && !inner.computed)
    return `${printed(inner.object)}.${printed(inner.property)}`;
  if (inner.type === "ObjectExpression") return `{${"(intermediate value)".repeat(inner.properties.length)}}`;
  return "(intermediate value)";
}

/** V8's message for a `for await` over this operand, if its value cannot be iterated. */
export function notIterable(operand: Node): string {
  const isCall = unwrapped(operand).type === "CallExpression";
  return `${printed(operand)} is not ${isCall ? "a function or its return value is not " : ""}async iterable`;
}
