// Turns other output into logs. Each capture returns the function that undoes it.

import { isOwnWork, storage } from "../../core/context/active.js";
import { createLogger } from "../../core/logger/api.js";
import { contextThatThrew } from "../../core/logger/exceptions.js";
import { callAt, writeThrough } from "../../core/logger/levels.js";
import type { Callee } from "../../core/platform/types.js";
import { isError } from "../../core/record/errors.js";
import { DEBUG } from "../../core/record/levels.js";
import { runtime } from "../../core/runtime/runtime.js";
import { guarded, safely } from "../../core/runtime/warn.js";
import { CONSOLE_METHODS, type ConsoleMethod, formatted, levelOfCall } from "../libraries/loggers/console-text.js";

/** Replaces some members of an object. The undoing leaves alone one that someone else has replaced since. */
function replace<T extends object>(target: T, members: Partial<T>): () => void {
  const originals = Object.keys(members).map((key) => [key, target[key as keyof T]] as [keyof T, T[keyof T]]);
  Object.assign(target, members);
  return () => {
    for (const [key, original] of originals) if (target[key] === members[key]) target[key] = original;
  };
}

const { captures } = runtime;

/** Set-up may run again, as at a hot reload. So a capture is made once, and lasts until each caller has undone it. */
function once(target: unknown, install: () => () => void): () => void {
  const capture = captures.get(target) ?? { users: 0, undo: install() };
  captures.set(target, capture);
  capture.users++;
  let isUndone = false;
  return () => {
    if (isUndone) return;
    isUndone = true;
    if (--capture.users > 0) return;
    captures.delete(target);
    capture.undo();
  };
}

/** Turns `console.log` and its kin into logs in the namespace `console`. */
export const captureConsole = (): (() => void) => once(console, replaceConsole);

function replaceConsole(): () => void {
  const log = createLogger("console");
  let isOn = true;
  let isBusy = false;

  /** False if the line is for the real console. */
  const take = guarded("captureConsole", (callee: Callee, name: ConsoleMethod, args: unknown[]): boolean => {
    // A sink or exporter that prints must reach the real console, or it would feed on its own output.
    if (!isOn || isBusy || runtime.sinks.delivering > 0 || isOwnWork()) return false;
    isBusy = true;
    try {
      const level = levelOfCall(name, args);
      if (log.enabled(level))
        writeThrough(log, callAt(level, callee), () => formatted(args), { error: args.find(isError) });
    } finally {
      isBusy = false;
    }
    return true;
  });

  function captured(name: ConsoleMethod) {
    const original = console[name];
    const method = (...args: unknown[]): void => {
      if (!take(method, name, args)) original.apply(console, args);
    };
    return method;
  }

  const undo = replace(console, Object.fromEntries(CONSOLE_METHODS.map((name) => [name, captured(name)])));
  return () => {
    isOn = false;
    undo();
  };
}

/** The `debug` package's export. */
interface DebugPackage {
  log: (...args: never[]) => unknown;
  formatArgs: (args: never[]) => void;
  formatters: Record<string, (value: never) => string>;
}

/** Turns the output of the `debug` package, which is passed in, into debug logs in the same namespaces. */
export function captureDebug(debug: DebugPackage): () => void {
  if (typeof debug?.formatArgs !== "function") throw new TypeError('captureDebug: pass it the "debug" package');
  return once(debug, () => replaceDebug(debug));
}

function replaceDebug(debug: DebugPackage): () => void {
  function log(this: { namespace: string }, ...args: unknown[]): void {
    // The package has already decided that this namespace is on.
    const call = callAt("debug", undefined, DEBUG);
    safely("captureDebug", () => writeThrough(createLogger(String(this.namespace)), call, formatted(args), undefined));
  }
  const inspect = (value: unknown) => safely("captureDebug", () => formatted(["%O", value])) ?? "";
  const undoers = [replace(debug, { log, formatArgs() {} }), replace(debug.formatters, { o: inspect, O: inspect })];
  return () => {
    for (const undo of undoers) undo();
  };
}

/** Logs uncaught exceptions and unhandled rejections as `fatal`. The process then ends as it would have. */
export const captureErrors = (): (() => void) => once(process, listenForErrors);

function listenForErrors(): () => void {
  const log = createLogger("process");
  const listener = guarded("captureErrors", (error: unknown, origin: string) =>
    storage().run(contextThatThrew(error), () =>
      writeThrough(log, callAt("fatal", undefined), () => error, { origin }),
    ),
  );
  process.on("uncaughtExceptionMonitor", listener);
  return () => {
    process.off("uncaughtExceptionMonitor", listener);
  };
}
