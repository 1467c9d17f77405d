// Any official `SpanProcessor` as a sink. A processor sees one object from a span's start to its end.
import type { Span } from "@opentelemetry/api";
import { hasMethods } from "../config/check.js";
import type { Sink } from "../config/options.js";
import { untraced } from "../context/active.js";
import type { SpanCore, SpanWatcher } from "../logger/core.js";
import { SAMPLED, type SpanRecord } from "../record/types.js";
import { warnOfSink } from "../sinks/flush.js";
import { WATCHER } from "../sinks/routes.js";
import { readableSpan } from "./readable.js";

/** A `SpanProcessor`, without a dependency on the package that declares it. */
export interface Processor {
  onStart(span: never, parentContext: never): void;
  onEnding?(span: never): void;
  onEnd(span: never): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

/** Reads as the record does now, and writes to the span. */
function liveView(span: Span, core: SpanCore, record: SpanRecord): object {
  const view: Record<string, unknown> = {};
  for (const key of Object.keys(readableSpan(record)) as (keyof ReturnType<typeof readableSpan>)[]) {
    const get = () => (key === "ended" ? core.draft === undefined : readableSpan(record)[key]);
    const set = (value: unknown) => Object.defineProperty(view, key, { value, writable: true });
    Object.defineProperty(view, key, { get, set, enumerable: true, configurable: true });
  }
  const writers =
    "setAttribute setAttributes addEvent addLink addLinks setStatus updateName recordException end isRecording";
  for (const name of writers.split(" ") as (keyof Span)[]) {
    const value = (...args: unknown[]) => {
      const result = Reflect.apply(span[name], span, args);
      return result === span ? view : result;
    };
    Object.defineProperty(view, name, { value });
  }
  return view;
}

function guarded(call: () => void): void {
  try {
    call();
  } catch (error) {
    warnOfSink(error);
  }
}

export function spanProcessorSink(processor: Processor): Sink {
  if (!hasMethods(processor, "onStart", "onEnd"))
    throw new TypeError("spanProcessorSink: the argument must be a processor");
  const views = new WeakMap<SpanCore, object>();
  /** The span that has just ended, whose record reaches the sink next. */
  let last: { spanId: string; view: object | undefined } | undefined;

  function span(record: SpanRecord): void {
    const view = last?.spanId === record.spanId ? last.view : undefined;
    last = undefined;
    processor.onEnd(Object.assign(view ?? {}, readableSpan(record)) as never);
  }

  const watcher: SpanWatcher = {
    started(core, started, parent) {
      if (core.draft) views.set(core, liveView(started, core, core.draft.record));
      guarded(() => processor.onStart(views.get(core) as never, parent as never));
    },
    ending: (core) => guarded(() => processor.onEnding?.(views.get(core) as never)),
    ended(core, record) {
      last = { spanId: record.spanId, view: views.get(core) };
      views.delete(core);
      // Sinks get only sampled spans, but a processor is owed every one that recorded.
      if (!(record.traceFlags & SAMPLED)) guarded(() => span(record));
    },
  };
  const sink: Sink = { span, flush: () => untraced(() => processor.forceFlush()), close: () => processor.shutdown() };
  return Object.assign(sink, { [WATCHER]: watcher });
}
