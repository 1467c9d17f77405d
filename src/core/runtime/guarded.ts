import { createGuard, type Guarded } from "../helpers/guard.js";
import { warnOfCause } from "./warn.js";

/** Warns once for each subject. */
export const guarded: Guarded = /* @__PURE__ */ createGuard((subject, reason) =>
  warnOfCause(subject, `${subject} failed, and the app goes on without it`, reason, Number.POSITIVE_INFINITY),
);

/** Runs one step under the guard. */
export const safely = <R>(subject: string, step: () => R): R | undefined => guarded(subject, step)();
