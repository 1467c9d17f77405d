// A spanlog logger in pino's shape, for Fastify and whatever else takes one.
import { settings } from "../config/settings.js";
import { activeContext } from "../context/active.js";
import type { Logger } from "../logger/types.js";
import { LogDraft } from "../logger/write.js";
import { flush } from "../pipeline/flush.js";
import { isError, textOf } from "../record/errors.js";
import { LEVELS, type Level, levelNames, SILENT, severityOf } from "../record/levels.js";
import { Snapshot } from "../record/snapshot.js";
import type { Fields } from "../record/types.js";
import { evaluate, ownFields } from "../record/values.js";
import { warnOfMisuse } from "../runtime/warn.js";
import { checkLogger } from "./check.js";

type Serializers = Record<string, (value: never) => unknown>;

interface ChildOptions {
  level?: string | undefined;
  serializers?: Serializers | undefined;
  msgPrefix?: string | undefined;
}

/** Each method takes `(fields?, message?, ...values)`, where the message may hold `%s`, `%d`, `%j` and `%o`. */
export type PinoLogger = Record<Level | "silent", (...args: unknown[]) => void> & {
  /** Follows spanlog's level for the namespace, until it is set. */
  level: string;
  readonly levels: { values: Record<string, number>; labels: Record<number, string> };
  isLevelEnabled(level: string): boolean;
  child(bindings: object, options?: ChildOptions): PinoLogger;
  bindings(): Fields;
  setBindings(bindings: object): void;
  flush(done?: () => void): void;
};

const NUMBERED = LEVELS.map((level, index) => [level, (index + 1) * 10] as const);
const PINO_LEVELS = {
  values: Object.fromEntries(NUMBERED),
  labels: Object.fromEntries(NUMBERED.map(([name, n]) => [n, name])),
};

/** Takes from `values` those that it uses. An object is redacted before it becomes text. */
function formatted(message: unknown, values: unknown[]): unknown {
  if (typeof message !== "string" || values.length === 0) return message;
  return message.replace(/%([%sdifjoO])/g, (whole, kind: string) => {
    if (kind === "%" || values.length === 0) return kind === "%" ? kind : whole;
    const value = values.shift();
    if (kind === "d" || kind === "f" || kind === "i")
      return String(kind === "i" ? Math.trunc(Number(value)) : Number(value));
    if (kind === "s" && (typeof value !== "object" || isError(value))) return String(value);
    return textOf(new Snapshot(settings().policy).value(value));
  });
}

/** An error stays one, since every format has a place for it. */
function serialized(given: object, serializers: Serializers | undefined): Fields {
  const fields = ownFields(given);
  for (const key in serializers) {
    const value = fields[key] as never;
    if (value !== undefined && !isError(value)) fields[key] = evaluate(() => serializers[key]?.(value), String);
  }
  return fields;
}

function checkedSeverity(level: string): number {
  const severity = typeof level === "string" ? severityOf(level) : undefined;
  if (severity === undefined) throw new TypeError(`pinoLogger: the level must be one of ${levelNames()}`);
  return severity;
}

class Adapter {
  #log: Logger;
  #threshold: number | undefined;
  readonly #options: ChildOptions;

  constructor(log: Logger, threshold: number | undefined, options: ChildOptions) {
    this.#log = log;
    this.#threshold = threshold;
    this.#options = options;
  }

  get levels(): PinoLogger["levels"] {
    return PINO_LEVELS;
  }

  get level(): string {
    return LEVELS.find((level) => this.isLevelEnabled(level)) ?? "silent";
  }

  set level(level: string) {
    this.#threshold = checkedSeverity(level);
  }

  isLevelEnabled(level: string): boolean {
    const severity = severityOf(level) ?? SILENT;
    return this.#threshold === undefined
      ? this.#log.enabled(level as Level)
      : severity < SILENT && severity >= this.#threshold;
  }

  child(bindings: object, { level, serializers, msgPrefix = "" }: ChildOptions = {}): Adapter {
    const own = this.#options;
    const options = {
      serializers: serializers ? { ...own.serializers, ...serializers } : own.serializers,
      msgPrefix: (own.msgPrefix ?? "") + msgPrefix,
    };
    // Fastify hands a logger its own level back, which must not stop it from following `configure`.
    const threshold = level && level !== this.level ? checkedSeverity(level) : this.#threshold;
    return new Adapter(this.#log.child(serialized(bindings, options.serializers)), threshold, options);
  }

  bindings(): Fields {
    return { ...this.#log.props };
  }

  setBindings(bindings: object): void {
    this.#log = this.#log.child(serialized(bindings, this.#options.serializers));
  }

  flush(done?: () => void): void {
    void flush().then(() => done?.());
  }

  silent(): void {}

  #write(level: Level, [first, ...rest]: unknown[]): void {
    const hasFields = typeof first === "object" || first === undefined;
    const { msg, ...fields } = isError(first)
      ? ({ err: first } as Fields)
      : serialized(hasFields ? (first as object) : {}, this.#options.serializers);
    const text =
      formatted(hasFields ? (rest.shift() ?? msg) : first, rest) ?? (isError(fields.err) ? fields.err.message : "");
    const message = typeof text === "string" ? (this.#options.msgPrefix ?? "") + text : text;
    // pino drops these without a word.
    if (rest.length > 0) fields.args ??= rest;
    const log = this.#log;
    if (log.enabled(level)) {
      log[level]?.(message, fields);
      return;
    }
    const draft = new LogDraft({ name: log.name }, level, checkedSeverity(level), activeContext());
    draft.addFields({ ...log.props, ...fields });
    draft.setMessage(message);
    draft.emit(this.#threshold ?? SILENT);
  }

  static {
    for (const level of LEVELS) {
      function value(this: Adapter, ...args: unknown[]): void {
        try {
          if (this.isLevelEnabled(level)) this.#write(level, args);
        } catch (error) {
          warnOfMisuse(`logger.${level}`, error);
        }
      }
      Object.defineProperty(Adapter.prototype, level, { value, writable: true, configurable: true });
    }
  }
}

export function pinoLogger(log: Logger): PinoLogger {
  checkLogger("pinoLogger", log);
  return new Adapter(log, undefined, {}) as unknown as PinoLogger;
}
