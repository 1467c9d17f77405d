import { createGuard, type Guarded } from "../helpers/guard.js";
import { runtime } from "./runtime.js";
import { warn } from "./warn.js";

/** Warns once for each subject, and once for a cause that several meet, as a server and its framework do. */
export const guarded: Guarded = /* @__PURE__ */ createGuard((subject, reason) => {
  const cause = `guarded: ${reason}`;
  if (runtime.warnings.has(subject) || runtime.warnings.has(cause)) return;
  runtime.warnings.set(cause, Number.POSITIVE_INFINITY);
  warn(subject, `${subject} failed, and the app goes on without it: ${reason}`, Number.POSITIVE_INFINITY);
});

/** Runs one step under the guard. */
export const safely = <R>(subject: string, step: () => R): R | undefined => guarded(subject, step)();
