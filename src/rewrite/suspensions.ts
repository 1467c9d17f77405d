// Tells the guard of each place at which a function is suspended, and of each at which it may go on.
// The function is edited in place, so it keeps its `this`, its stack frame and the order of its microtasks.
import type { Node } from "@babel/types";
import { call, type Editor, GUARD } from "./editor.js";
import { endOf, startOf, suspends } from "./syntax.js";

/** `compiled` is a generator that a compiler made of an async function, whose `yield` stands for `await`. */
export type FunctionKind = "plain" | "async generator" | "compiled";

const RESUME = `${GUARD}("resume");`;

export const isCompiledAsync = (editor: Editor, parent: Node | undefined): boolean =>
  parent?.type === "CallExpression" &&
  endOf(parent.callee) - startOf(parent.callee) < 100 &&
  /(?:__awaiter|__async|[aA]sync_?[tT]o_?[gG]enerator)\w*(?:\.\w+)?\)?$/.test(editor.sourceOf(parent.callee));

/** `whole` is `node` with its labels. */
export function markSuspension(editor: Editor, node: Node, whole: Node, kind: FunctionKind): void {
  switch (node.type) {
    case "AwaitExpression":
      editor.pass(node, "resume");
      editor.pass(node.argument, "await");
      return;
    case "YieldExpression":
      editor.pass(node, "resume");
      if (!node.argument) editor.close(endOf(node), ` ${call("yield")}`);
      else editor.pass(node.argument, node.delegate ? "each" : kind === "plain" ? "yield" : "await yield");
      return;
    case "ReturnStatement":
      if (node.argument && kind === "async generator") editor.pass(node.argument, "await");
      return;
    // An exception, or a generator's `return()`, comes back in one of these without passing the "resume" above.
    case "TryStatement":
      for (const block of [node.handler?.body, node.finalizer]) if (block) editor.open(startOf(block) + 1, RESUME);
      return;
    case "ForOfStatement":
      if (node.await) {
        editor.wrap(whole, "try { ", ` } finally { ${RESUME} }`);
        editor.pass(node.right, "each");
        editor.wrap(node.body, `{ ${RESUME} `, " }");
      } else if (kind === "async generator" || suspends(node.body)) {
        editor.wrap(node.body, " try { ", ` } finally { ${RESUME} }`);
      }
      return;
  }
}
