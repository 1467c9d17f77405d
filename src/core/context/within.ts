import type { Context } from "@opentelemetry/api";
import { safely } from "../runtime/guarded.js";
import { storage } from "./active.js";

/** Makes the host's own call, once, and in `context` if there is one and it can be entered. */
export function within<T>(subject: string, context: Context | undefined, call: () => T): T {
  if (context === undefined) return call();
  let hasBegun = false;
  try {
    return storage().run(context, () => {
      hasBegun = true;
      return call();
    });
  } finally {
    if (!hasBegun) {
      // Tried again, for the guard to learn why it failed.
      safely(subject, () => storage().run(context, () => {}));
      // biome-ignore lint/correctness/noUnsafeFinally: a `catch` would also take the host's errors
      return call();
    }
  }
}
