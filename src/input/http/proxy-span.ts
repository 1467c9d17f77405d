// What another instrumentation holds in place of a span of its own, for a request that spanlog traces already.
import type { Span } from "@opentelemetry/api";
import { NO_FIELDS } from "../../core/logger/levels.js";
import { SpanlogSpan } from "../../core/logger/logger.js";
import { guarded, safely } from "../../core/runtime/guarded.js";
import { coreOf, validContextOf } from "../../core/span/core.js";
import { unrecordedCore } from "../../core/span/start.js";
import { HTTP } from "./conventions.js";

/** Passes its writes on to our span. They wait until that has started. */
export class ProxySpan extends SpanlogSpan {
  target: SpanlogSpan | undefined = undefined;
  onEnd: (() => void) | undefined = undefined;
  readonly #writes: ((span: SpanlogSpan) => unknown)[] = [];

  /** It may be made active, so it takes the ids of `parent`, and spans that start under it are that span's children. */
  constructor(parent?: Span) {
    const core = unrecordedCore(validContextOf(parent));
    const { root = core, clockOffset = core.clockOffset, traceFlags = core.traceFlags } = coreOf(parent) ?? {};
    super("", NO_FIELDS, Object.assign(core, { root, clockOffset, traceFlags }));
  }

  write(change: (span: SpanlogSpan) => unknown): this {
    if (this.target) guarded(HTTP, change)(this.target);
    else this.#writes.push(change);
    return this;
  }

  connect(span: SpanlogSpan | undefined): this {
    this.target = span;
    if (span) for (const change of this.#writes.splice(0)) change(span);
    return this;
  }

  override isRecording(): boolean {
    return this.target?.isRecording() ?? true;
  }

  override end(): void {
    const { onEnd } = this;
    this.onEnd = undefined;
    if (onEnd) safely(HTTP, onEnd);
  }

  static {
    const names = "setAttribute setAttributes addEvent addLink updateName setStatus recordException fail";
    for (const name of names.split(" ") as "addEvent"[]) {
      ProxySpan.prototype[name] = function (this: ProxySpan, ...args: unknown[]) {
        return this.write((span) => Reflect.apply(span[name], span, args));
      };
    }
  }
}
