// The one guard for all that spanlog runs on its host's call path: middleware, subscribers, load hooks, accessors,
// patched methods and adapters. Only our own steps go through it. The host's call stays outside, so that it is made
// once, and its error is not caught and thrown again, which would move the crash banner and a debugger's stop.
import { reasonOf } from "./text.js";

/** Gives `work` in a form that never throws. If it fails, the result is undefined. `subject` names the library. */
export type Guarded = <A extends unknown[], R>(
  subject: string,
  work: (...args: A) => R,
) => (...args: A) => R | undefined;

export const createGuard =
  (report: (subject: string, reason: string) => void): Guarded =>
  (subject, work) =>
  (...args) => {
    try {
      return work(...args);
    } catch (error) {
      report(subject, reasonOf(error).split("\n", 1)[0] as string);
      return undefined;
    }
  };
