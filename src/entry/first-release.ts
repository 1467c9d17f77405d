// The first release keeps its state in named slots, and a library may bring that copy along. So each slot is made a
// view of the runtime: the two then have one context, one set of sinks and one exit, whichever loads first.

import { settingsChanged } from "../core/config/settings.js";
import { endOpenSpans } from "../core/pipeline/open-spans.js";
import { automaticSink } from "../core/pipeline/routes.js";
import { threadId } from "../core/record/ids.js";
import { DEFAULT_REDACTION } from "../core/redact/rules.js";
import { type ExitPhase, runtime } from "../core/runtime/runtime.js";

const KEY = Symbol.for("spanlog.state.v1");

type Slot = Record<string, unknown>;

function view(slot: Slot, name: string, get: () => unknown, set: (value: unknown) => unknown = () => {}): void {
  if (slot[name] !== undefined) set(slot[name]);
  Object.defineProperty(slot, name, { get, set });
}

/** `names` are the slot's, each with the runtime's after a colon if that differs. */
function link(slot: Slot, target: object, ...names: string[]): void {
  for (const [name = "", own = name] of names.map((each) => each.split(":"))) {
    view(slot, name, () => Reflect.get(target, own), Reflect.set.bind(null, target, own));
  }
}

function linkExit(slot: Slot, { exit } = runtime): void {
  function flag(name: string, whenCleared: ExitPhase, ...phases: [ExitPhase, ...ExitPhase[]]): void {
    const get = () => phases.includes(exit.phase);
    view(slot, name, get, (isOn) => isOn !== get() && Object.assign(exit, { phase: isOn ? phases[0] : whenCleared }));
  }
  flag("watching", "unwatched", "running", "flushing", "exiting", "finished");
  flag("flushing", "running", "flushing");
  flag("exiting", "running", "exiting", "finished");
  flag("finished", "exiting", "finished");
  link(slot, exit, "dirty:unflushed", "waited", "waitedUntil", "backlogs");
  view(slot, "endOpenSpans", () => endOpenSpans);
}

/** Each copy has settings of its own shape, and a change in either makes both stale. */
function linkConfig(slot: Slot, { config } = runtime): void {
  config.redaction ??= DEFAULT_REDACTION;
  link(slot, config, "options", "redaction");
  let theirs = { changes: -1, settings: undefined as unknown };
  function set(settings: unknown): void {
    if (settings === undefined) settingsChanged();
    theirs = { changes: config.changes, settings };
  }
  slot.current = undefined;
  view(slot, "current", () => (theirs.changes === config.changes ? theirs.settings : undefined), set);
}

function linkAll(slots: Slot): Slot {
  const slot = (name: string) => {
    slots[name] ??= {};
    return slots[name] as Slot;
  };
  link(slots, runtime, "levels", "warnings", "stats:counts", "open spans:openSpans", "signals");
  link(slots, runtime.terminals, "stdout", "stderr");
  linkConfig(slot("config"));
  linkExit(slot("exit"));
  link(slot("context"), runtime.context, "own", "host", "outermost");
  link(slot("blocks"), runtime.scope, "confinement");
  link(slot("sinks"), runtime.sinks, "console", "added", "current", "retired", "closed", "delivering");
  view(slot("sinks"), "automatic", () => automaticSink);
  link(slot("automatic export"), runtime.automaticExport, "byDefault");
  runtime.automaticExport.replacements.add((signal) => slot("otlp replaced")[signal] === true);
  link(slot("thread"), runtime.thread, "post");
  view(slot("thread"), "id", threadId, (id) => Object.assign(runtime.thread, { id }));
  link(slot("http"), runtime.http, "options", "undo");
  link(slot("stand-ins"), runtime.http, "find:spanFor");
  return slots;
}

export function shareWithFirstRelease(): void {
  const earlier = (globalThis as { [KEY]?: Slot })[KEY];
  let slots = earlier && linkAll(earlier);
  const get = () => {
    slots ??= linkAll({});
    return slots;
  };
  Object.defineProperty(globalThis, KEY, { get, configurable: true });
}
