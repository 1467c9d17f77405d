/// <reference lib="esnext.disposable" preserve="true" />

import type { Context, Link, Span as OtelSpan, SpanKind, TimeInput } from "@opentelemetry/api";
import type { Level } from "../record/levels.js";
import type { SpanData } from "../span/span-data.js";

/** Any object. An interface has no index signature, so `Record<string, unknown>` would turn it away. */
type Lazy = object | (() => object);

/** The message is usually a string or an error. Either argument may be a function, called only if the level is on. */
export type LogMethod = (message: unknown, fields?: Lazy) => void;

export interface SpanOptions {
  kind?: SpanKind | "internal" | "server" | "client" | "producer" | "consumer" | undefined;
  links?: readonly Link[] | undefined;
  startTime?: TimeInput | undefined;
  /** `null` starts a new trace. */
  parent?: OtelSpan | Context | null | undefined;
}

interface LoggerMethods<Named extends string> {
  readonly name: string;
  readonly props: Readonly<Record<string, unknown>>;

  /** Undefined while off: call it as `log.trace?.(...)`. */
  readonly trace: LogMethod | undefined;
  /** Undefined while off: call it as `log.debug?.(...)`. */
  readonly debug: LogMethod | undefined;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
  readonly fatal: LogMethod;
  enabled(level: Level | Named): boolean;

  /** A logger one namespace down. */
  logger(name: string, fields?: object): Logger<Named>;
  /** A logger in the same namespace, with more fields. */
  child(fields: object): Logger<Named>;

  /** A span that is active until its `using` block ends, or until `end()`. Rewritten, it records a throw. */
  span(name: string, attributes?: Lazy, options?: SpanOptions): Span<Named>;
  /** A span that is never active. */
  startSpan(name: string, attributes?: Lazy, options?: SpanOptions): Span<Named>;
  /** Runs `fn` in a span that ends with it. A throw or a rejection is recorded and passed on. */
  withSpan<T>(name: string, fn: (span: Span<Named>) => T): T;
  withSpan<T>(name: string, attributes: Lazy | undefined, fn: (span: Span<Named>) => T): T;
  withSpan<T>(
    name: string,
    attributes: Lazy | undefined,
    options: SpanOptions | undefined,
    fn: (span: Span<Named>) => T,
  ): T;
}

/** `Named` is the names of the levels given to `createLogger`, if any. */
export type Logger<Named extends string = never> = LoggerMethods<Named> & { readonly [Name in Named]: LogMethod };

interface SpanMethods extends OtelSpan, Disposable {
  readonly spanData: SpanData;
  /** Records the exception and sets error status. */
  fail(error: unknown): void;
}

/** A logger with a duration, and an OpenTelemetry span. */
export type Span<Named extends string = never> = Logger<Named> & SpanMethods;
