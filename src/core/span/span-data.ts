import { SPAN_CONTEXT } from "../context/propagation.js";
import type { SpanCore } from "./core.js";

export interface SpanData {
  readonly id: string;
  readonly traceId: string;
  readonly parentId: string | null;
  /** Epoch milliseconds. */
  readonly startTime: number;
  readonly endTime: number | null;
  /** Milliseconds: so far, or in all once the span has ended. */
  readonly duration: number;
  /** Any other key is an attribute. */
  [attribute: string]: unknown;
}

const READ_ONLY: Record<string, (core: SpanCore) => unknown> = {
  id: (core) => core.spanId,
  traceId: (core) => core.traceId,
  parentId: (core) => core.parentId,
  startTime: (core) => core.startTime,
  endTime: (core) => core.endTime ?? null,
  duration: (core) => Math.max((core.endTime ?? core.timeOf(undefined)) - core.startTime, 0),
};

/** A live view of a span, on which assignment sets an attribute. */
export function createSpanData(core: SpanCore, setAttribute: (key: string, value: unknown) => void): SpanData {
  // An unsampled span keeps what is written here, so that `spanData.count += 1` works the same in every trace.
  const attributes: Record<string, unknown> = core.draft?.record.attributes ?? {};
  const isRecorded = core.draft !== undefined;
  let wasLent = false;
  const isReadOnly = (key: PropertyKey) => Object.hasOwn(READ_ONLY, key);
  const has = (key: PropertyKey) => isReadOnly(key) || Object.hasOwn(attributes, key);

  function read(key: string | symbol): unknown {
    if (key === SPAN_CONTEXT) return core;
    if (isReadOnly(key)) return READ_ONLY[key as string]?.(core);
    const value = attributes[key as string];
    if (typeof value !== "object" || !isRecorded) return value;
    // The caller may write into it. Once the span has ended, sinks may hold it.
    if (core.draft) core.draft.isLent = wasLent = true;
    return wasLent || !Object.hasOwn(attributes, key) ? value : structuredClone(value);
  }

  function write(key: string | symbol, value: unknown): true {
    if (typeof key !== "string" || isReadOnly(key) || core.endTime !== undefined) return true;
    if (core.draft === undefined && key !== "__proto__") attributes[key] = value;
    setAttribute(key, value);
    return true;
  }

  // Node prints a proxy's target, unless that says otherwise.
  const target = Object.create({ [Symbol.for("nodejs.util.inspect.custom")]: () => ({ ...data }) });
  const data: SpanData = new Proxy(target, {
    get: (_, key) => (typeof key === "symbol" && key in target ? target[key] : read(key)),
    set: (_, key, value) => write(key, value),
    has: (_, key) => has(key),
    deleteProperty(_, key) {
      core.draft?.deleteAttribute(key as string);
      return core.endTime !== undefined || delete attributes[key as string];
    },
    ownKeys: () => [...new Set([...Object.keys(READ_ONLY), ...Object.keys(attributes)])],
    getOwnPropertyDescriptor: (_, key) =>
      has(key) ? { value: read(key), enumerable: true, configurable: true, writable: !isReadOnly(key) } : undefined,
  });
  return data;
}
