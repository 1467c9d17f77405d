// What rewritten code calls. This is a stored format, in its version 1: a bundle that was built with one release has
// to run with every later one. So a step may be added, but none may change. Without spanlog, each returns its value.
import { Tracker } from "./tracker.js";

const VERSION_1 = Symbol.for("spanlog.using.v1");

export type Step =
  | "claim"
  | "using"
  | "using span"
  | "await using"
  | "observe"
  | "value"
  | "await"
  | "yield"
  | "await yield"
  | "each"
  | "resume"
  | "threw"
  | "done";

type Call = (step: Step, value: unknown, depth: number) => unknown;

function perform(tracker: Tracker, step: Step, value: unknown, depth: number): unknown {
  switch (step) {
    case "claim":
      tracker.claim();
      return value;
    // At depth 0, a module's top level, no "done" will come.
    case "using":
      return tracker.hold(value, depth, depth > 0 ? "a wrapper too" : "nothing") ? null : value;
    // Where disposing of a wrapper later would move its own effects: behind an await, or an earlier resource.
    case "using span":
      return tracker.hold(value, depth, "a span") ? null : value;
    case "await using":
      return tracker.pausingAfter(tracker.hold(value, depth, depth > 0 ? "a span" : "nothing") ? null : value);
    case "observe":
      tracker.hold(value, depth, "nothing");
      return value;
    case "value":
      return tracker.value;
    case "await":
      return tracker.pauseToAwait(value);
    case "yield":
      tracker.pause();
      return value;
    case "await yield": {
      const awaited = tracker.subscribed(value);
      tracker.pause();
      return awaited;
    }
    case "each":
      return tracker.pausingBetween(value);
    case "resume":
      tracker.resume();
      return value;
    case "threw":
      tracker.threw(value, depth);
      return value;
    case "done":
      tracker.done(depth);
      return value;
    default:
      return value;
  }
}

/** An async iteration gives V8's message for its operand in place of a depth, since V8 itself would describe our call. */
function checkIterable(value: unknown, message: unknown, callee: Call): void {
  if (typeof message !== "string" || value === undefined || value === null) return;
  // `in` runs no getter, but a proxy may answer only a read.
  const has = (key: symbol) => key in Object(value) || Reflect.get(Object(value), key) !== undefined;
  if (has(Symbol.asyncIterator) || has(Symbol.iterator)) return;
  const error = new TypeError(message);
  Error.captureStackTrace?.(error, callee);
  throw error;
}

/** A module's top level may begin before spanlog is loaded, so it asks again, with what it has, at each `using`. */
function begin(earlier?: Call & { tracker?: Tracker }): Call {
  if (earlier?.tracker) return earlier;
  const tracker = new Tracker();
  const call: Call = (step, value, depth) => {
    if (step === "each") checkIterable(value, depth, call);
    return perform(tracker, step, value, depth);
  };
  return earlier ? Object.assign(call, { tracker }) : call;
}

/** Lets rewritten code, which imports nothing, find this copy of spanlog. */
export function serveRewrittenCode(): void {
  if (!(VERSION_1 in globalThis)) Object.defineProperty(globalThis, VERSION_1, { value: begin, configurable: true });
}
