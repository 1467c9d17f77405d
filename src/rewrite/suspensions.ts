// Tells the tracker of each place at which a function is suspended, and of each at which it may go on.
// The function is edited in place, so it keeps its `this`, its stack frame and the order of its microtasks.
import type { Node } from "@babel/types";
import { call, type Editor, finallyCall, TRACKER, TRY } from "./editor.js";
import { hideIterated, mayBePrinted, NAMELESS, NAMELESS_ITERABLE, NOT_DELEGABLE, notIterable } from "./messages.js";
import { uncounted } from "./source-map.js";
import { endOf, startOf, suspends } from "./syntax.js";

/** `compiled` is a generator that a compiler made of an async function, whose `yield` stands for `await`. */
export type FunctionKind = "plain" | "async generator" | "compiled";

const RESUME = `${TRACKER}("resume");`;

export const isCompiledAsync = (editor: Editor, parent: Node | undefined): boolean =>
  parent?.type === "CallExpression" &&
  endOf(parent.callee) - startOf(parent.callee) < 100 &&
  /(?:__awaiter|__async|[aA]sync_?[tT]o_?[gG]enerator)\w*(?:\.\w+)?\)?$/.test(editor.sourceOf(parent.callee));

const FINALLY_RESUME = ` }${finallyCall(RESUME)}`;

const resumeAfter = (editor: Editor, node: Node, parent: Node | undefined): void =>
  mayBePrinted(node, parent) ? editor.wrap(node, ...NAMELESS) : editor.pass(node, "resume");

function pauseBetweenSteps(editor: Editor, iterable: Node, message?: string): void {
  editor.wrap(iterable, ...NAMELESS_ITERABLE);
  editor.pass(iterable, "each", message);
}

/** `whole` is `node` with its labels. */
export function markSuspension(
  editor: Editor,
  node: Node,
  parent: Node | undefined,
  whole: Node,
  kind: FunctionKind,
): void {
  hideIterated(editor, node);
  switch (node.type) {
    case "AwaitExpression":
      resumeAfter(editor, node, parent);
      editor.pass(node.argument, "await");
      return;
    case "YieldExpression":
      resumeAfter(editor, node, parent);
      if (!node.argument) editor.close(endOf(node), ` ${call("yield")}`);
      else if (node.delegate)
        pauseBetweenSteps(editor, node.argument, kind === "async generator" ? NOT_DELEGABLE : undefined);
      else editor.pass(node.argument, kind === "plain" ? "yield" : "await yield");
      return;
    case "ReturnStatement":
      if (node.argument && kind === "async generator") editor.pass(node.argument, "await");
      return;
    // An exception, or a generator's `return()`, comes back in one of these without passing the "resume" above.
    case "TryStatement":
      for (const block of [node.handler?.body, node.finalizer])
        if (block) editor.open(startOf(block) + 1, uncounted(RESUME));
      return;
    case "ForOfStatement":
      if (node.await) {
        editor.wrap(whole, TRY, FINALLY_RESUME);
        pauseBetweenSteps(editor, node.right, notIterable(node.right));
        editor.wrap(node.body, `{${uncounted(RESUME)}`, " }");
      } else if (kind === "async generator" || suspends(node.body)) {
        editor.wrap(node.body, `{${TRY}`, `${FINALLY_RESUME} }`);
      }
      return;
  }
}
