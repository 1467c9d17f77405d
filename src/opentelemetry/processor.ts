// Any official `SpanProcessor` as a sink. As under the official SDK, it is given the very span that the caller holds,
// and what it writes there reaches the processors and sinks that come after it.

import type { Span } from "@opentelemetry/api";
import { hasMethods } from "../config/check.js";
import { untraced } from "../context/active.js";
import { sanitized } from "../pipeline/emit.js";
import { warnOfSink } from "../pipeline/flush.js";
import type { Sink } from "../pipeline/sink.js";
import type { OpenRecord, SpanWatcher } from "../pipeline/traits.js";
import { withTraits } from "../pipeline/traits.js";
import { toEpoch } from "../record/clock.js";
import { textOf } from "../record/errors.js";
import { SAMPLED, type SpanRecord, type Value } from "../record/types.js";
import { warnOnce } from "../runtime/warn.js";
import { readableSpan } from "./readable.js";

/** A `SpanProcessor`, without a dependency on the package that declares it. */
export interface Processor {
  onStart(span: never, parentContext: never): void;
  onEnding?(span: never): void;
  onEnd(span: never): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

type Readable = ReturnType<typeof readableSpan>;
const WRITABLE = ["name", "attributes", "status", "events"] as const;
const LIVE: readonly string[] = ["name", "attributes", "status"];

/** Gives an open span the members of a `ReadableSpan`. */
function makeReadable(span: Span, open: OpenRecord): void {
  if ("instrumentationScope" in span) return;
  const { record } = open;
  open.isLent = true;
  for (const key of Object.keys(readableSpan(record)) as (keyof Readable)[]) {
    if (key === "spanContext") continue;
    const get = () =>
      LIVE.includes(key) ? record[key as "name"] : key === "ended" ? false : readableSpan(record)[key];
    const set = (value: unknown) => {
      if (LIVE.includes(key)) Object.assign(record, { [key]: value });
      else Object.defineProperty(span, key, { value, writable: true });
    };
    Object.defineProperty(span, key, { get, set, enumerable: true, configurable: true });
  }
}

function showEnded(span: object, record: SpanRecord): Readable {
  for (const [key, value] of Object.entries(readableSpan(record))) {
    Object.defineProperty(span, key, { value, writable: true, enumerable: true, configurable: true });
  }
  return span as Readable;
}

function contentOf(span: Readable): string | undefined {
  try {
    return textOf(WRITABLE.map((key) => span[key]) as Value);
  } catch {
    return undefined; // The processor has made a cycle.
  }
}

/** Processors come first among the sinks, so no other has seen the record yet. */
function writeBack({ name, attributes, status, events }: Readable, record: SpanRecord): void {
  const asEvent = (event: Readable["events"][0]) => ({
    name: event.name,
    time: toEpoch(event.time) ?? record.endTime,
    exactTime: event.time,
    attributes: event.attributes,
    droppedAttributes: event.droppedAttributesCount ?? 0,
  });
  Object.assign(record, sanitized({ ...record, name, attributes, status, events: events.map(asEvent) } as SpanRecord));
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
  const spans = new WeakMap<OpenRecord | SpanRecord, Span>();
  /** The span that has just ended, whose record may reach the sink as a copy. */
  let last: Span | undefined;

  function span(record: SpanRecord): void {
    const known = spans.get(record) ?? (last?.spanContext().spanId === record.spanId ? last : undefined);
    last = undefined;
    const ended = showEnded(known ?? {}, record);
    const before = contentOf(ended);
    processor.onEnd(ended as never);
    if (ended.links.length !== record.links.length)
      warnOnce("a processor has changed span.links, which is not exported; use addLink()");
    if (contentOf(ended) === before) return;
    writeBack(ended, record);
    showEnded(ended, record);
  }

  const watcher: SpanWatcher = {
    started(open, started, parent) {
      spans.set(open, started);
      makeReadable(started, open);
      guarded(() => processor.onStart(started as never, parent as never));
    },
    ending: (open) => guarded(() => processor.onEnding?.(spans.get(open) as never)),
    ended(open, record) {
      last = spans.get(open);
      if (last) spans.set(record, last);
      // Sinks get only sampled spans, but a processor is owed every one that recorded.
      if (!(record.traceFlags & SAMPLED)) guarded(() => span(record));
    },
  };
  const sink: Sink = { span, flush: () => untraced(() => processor.forceFlush()), close: () => processor.shutdown() };
  return withTraits(sink, { watcher });
}
