import type { Context, Span, SpanContext } from "@opentelemetry/api";
import type { Block } from "../platform/types.js";

// OpenTelemetry's own keys, so that its API and instrumentations read what we write.
const SPAN_KEY = Symbol.for("OpenTelemetry Context Key SPAN");
export const BAGGAGE_KEY = Symbol.for("OpenTelemetry Baggage Key");
export const SUPPRESS_KEY = Symbol.for("OpenTelemetry SDK Context Key SUPPRESS_TRACING");
/** Where framework instrumentations look for the request, to give it a route. */
export const RPC_KEY = Symbol.for("OpenTelemetry SDK Context Key RPC_METADATA");
export const FIELDS_KEY = Symbol.for("spanlog.fields");

/** A context holds few values, and a list of those is far cheaper to make than a copy of a Map. */
class Entries implements Context {
  readonly #key: symbol;
  readonly #value: unknown;
  readonly #rest: Entries | undefined;

  constructor(key: symbol, value: unknown, rest?: Entries) {
    this.#key = key;
    this.#value = value;
    this.#rest = rest;
  }

  getValue(key: symbol): unknown {
    return key === this.#key ? this.#value : this.#rest?.getValue(key);
  }

  /** The old value is left out, or a loop that sets one key would keep every value. */
  setValue(key: symbol, value: unknown): Context {
    let next = new Entries(key, value);
    for (let entry: Entries | undefined = this; entry !== undefined; entry = entry.#rest) {
      if (entry.#key !== key) next = new Entries(entry.#key, entry.#value, next);
    }
    return next;
  }

  deleteValue(key: symbol): Context {
    return this.setValue(key, undefined);
  }
}

/** An OpenTelemetry context that keeps the span apart from its other values, so a new span copies nothing. */
export class Layer implements Block {
  readonly span: Span | undefined;
  readonly otherValues: Context | null;
  enclosing: Context | undefined = undefined;
  opened = 0;
  isOpen = false;
  /** As a block: one more than that of the block that it was opened in. */
  depth = 0;
  /** The context that `context.attach` was given, which this one stands for. */
  attached: Context | undefined = undefined;

  constructor(span: Span | undefined, otherValues: Context | null) {
    this.span = span;
    this.otherValues = otherValues;
  }

  getValue(key: symbol): unknown {
    return key === SPAN_KEY ? this.span : this.otherValues?.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    if (key === SPAN_KEY) return new Layer(value as Span, this.otherValues);
    return new Layer(this.span, this.otherValues?.setValue(key, value) ?? new Entries(key, value));
  }

  deleteValue(key: symbol): Context {
    return this.setValue(key, undefined);
  }
}

export const ROOT: Context = new Layer(undefined, null);

export function contextWith(context: Context, span: Span | undefined): Layer {
  const { otherValues } = context as Partial<Layer>;
  return new Layer(span, otherValues === undefined ? context : otherValues);
}

export const spanIn = (context: Context): Span | undefined => context.getValue(SPAN_KEY) as Span | undefined;
export const isSuppressed = (context: Context): boolean => context.getValue(SUPPRESS_KEY) === true;

export const isContext = (value: unknown): value is Context =>
  typeof (value as Context | undefined)?.getValue === "function";

/** The key under which a span of any copy of spanlog shows its core. */
export const CORE = Symbol.for("spanlog.core");

/** A span's ids with all of its W3C flags, of which our own `spanContext()` may show only one. */
export function w3cContextOf(span: Span): SpanContext {
  const core = (span as { [CORE]?: SpanContext })[CORE];
  return core ?? span.spanContext();
}
