// Which sinks are in use.
import { checkSink } from "../config/check.js";
import type { Sink } from "../config/options.js";
import { perSettings, settingsChanged } from "../config/settings.js";
import { shared } from "../platform/shared.js";
import { SILENT, severityOf } from "../record/levels.js";
import { createConsoleSink } from "./console.js";

interface State {
  console: Sink | undefined;
  /** Gives the exporter that the environment asks for, if any. Set by the entry points that have one. */
  automatic: (() => Sink | undefined) | undefined;
  added: { sink: Sink }[];
  current: Sink[];
  /** Sinks that are no longer in use, but may still hold records. */
  retired: Set<Sink>;
  closed: WeakSet<Sink>;
  /** How many calls to sinks are under way. */
  delivering: number;
}

const MOST_RETIRED = 64;

export const sinks = shared<State>("sinks", () => ({
  console: undefined,
  automatic: undefined,
  added: [],
  current: [],
  retired: new Set(),
  closed: new WeakSet(),
  delivering: 0,
}));

export interface Route {
  sink: Sink;
  /** The sink's own threshold, if it has one. */
  severity: number | undefined;
  closed: boolean;
  /** True during a call, so that a sink that logs is not fed its own records. */
  busy: boolean;
}

/** The key under which a sink offers to see spans while they are live. Only span processors do. */
export const WATCHER = Symbol.for("spanlog.watcher");

export const routes = perSettings(({ options }) => {
  sinks.console ??= createConsoleSink({});
  const listed = [...(options.sinks ?? [sinks.console]), sinks.automatic?.(), ...sinks.added.map(({ sink }) => sink)];
  const current = [...new Set(listed)].filter((sink) => sink !== undefined);

  for (const old of sinks.current) if (old.flush && !current.includes(old)) sinks.retired.add(old);
  for (const old of sinks.retired) if (sinks.retired.size > MOST_RETIRED) sinks.retired.delete(old);
  sinks.current = current;

  const all = current.map((sink): Route => {
    const severity = sink.level === undefined ? undefined : severityOf(sink.level);
    return { sink, severity, closed: sinks.closed.has(sink), busy: false };
  });
  const logs = all.filter(({ sink }) => sink.log);
  return {
    logs,
    spans: all.filter(({ sink }) => sink.span),
    watchers: all.flatMap(({ sink, closed }) => (closed ? [] : ((sink as { [WATCHER]?: unknown })[WATCHER] ?? []))),
    lowestSinkLevel: Math.min(SILENT, ...logs.map(({ severity }) => severity ?? SILENT)),
  };
});

/** Every sink that may hold records. */
export function openSinks(): Sink[] {
  routes();
  return [...new Set([...sinks.current, ...sinks.retired])].filter((sink) => !sinks.closed.has(sink));
}

/** Adds a sink beside the others. Returns the function that removes it. */
export function addSink(sink: Sink): () => void {
  checkSink("addSink", sink);
  const entry = { sink };
  sinks.closed.delete(sink);
  sinks.added.push(entry);
  settingsChanged();
  return () => {
    sinks.added = sinks.added.filter((other) => other !== entry);
    settingsChanged();
  };
}
