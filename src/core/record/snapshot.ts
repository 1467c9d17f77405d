// Copies users' values into plain data. Redaction and the limits on depth and size happen in the same pass, and
// whatever a getter, proxy or `toJSON` does costs only that one field.
import { isError } from "./errors.js";
import type { Policy } from "./policy.js";
import { mayHoldSecret } from "./secret-text.js";
import { className } from "./summaries.js";
import type { Scope, Value, Values } from "./types.js";
import { fieldsOf, head, put, shown, thrownMarker } from "./values.js";

export const TRUNCATED = "[Truncated]";
/** About what one value costs in a record, beside its text. */
export const VALUE_OVERHEAD = 12;
const LEAST_ALLOWANCE = 512;

/** How many copies are under way. A getter that logs its own object would otherwise never stop. */
let nesting = 0;
const MOST_NESTING = 3;

const ERROR_KEYS = ["code", "cause", "errors", "error", "suppressed"];

type Source = Record<string | number, unknown>;

/** A snapshot copies the values of one record, and keeps count of their size. */
export class Snapshot {
  readonly policy: Policy;
  /** Characters copied so far, which tells cheaply that a record is far below its limit. */
  size = 0;
  /** Top-level fields written so far, some perhaps twice. While this is under a limit, they need not be counted. */
  writes = 0;
  /** The size at which the current top-level value is cut off. */
  private ceiling = 0;
  private start = 0;
  /** The keys down to the value being copied, if the policy needs them. */
  private path = "";
  private ancestors: object[] | undefined = undefined;

  constructor(policy: Policy) {
    this.policy = policy;
  }

  /** Copies each own field of `source`. */
  fields(target: Values, given: object): void {
    if (nesting >= MOST_NESTING) {
      target.value = "[Recursive]";
      return;
    }
    nesting++;
    this.start = this.size;
    try {
      const source = fieldsOf(given);
      // V8 reads members fastest inside for-in, and there optimises `hasOwnProperty.call` away.
      for (const key in source) {
        // biome-ignore lint/suspicious/noPrototypeBuiltins: as above
        if (!Object.prototype.hasOwnProperty.call(source, key)) continue;
        let value: unknown;
        try {
          value = (source as Source)[key];
        } catch (error) {
          value = thrownMarker(error);
        }
        this.writes++;
        if (!this.assignSimple(target, key, value)) this.assign(target, key, value, 0, source);
      }
    } catch (error) {
      target.value = this.text(thrownMarker(error));
      this.writes++;
    } finally {
      nesting--;
    }
  }

  field(target: Values, key: string, value: unknown): void {
    if (typeof value === "object") this.fields(target, { [key]: value });
    else this.assign(target, key, value, 0);
  }

  /** Copies a value that has no key, such as a message. */
  value(value: unknown): Value {
    const holder: Values = {};
    this.fields(holder, { "": value });
    return holder[""] ?? holder.value ?? null;
  }

  text(text: string): string {
    const { scrub, limits } = this.policy;
    // The margin lets a secret that lies across the limit be found whole.
    const kept = text.length > limits.recordBytes ? head(text, limits.recordBytes + 4096) : text;
    const labelled = mayHoldSecret(kept) ? this.policy.text(kept) : kept;
    const scrubbed = scrub === undefined ? labelled : scrub(labelled);
    this.size += scrubbed.length;
    return kept.length < text.length ? scrubbed + TRUNCATED : scrubbed;
  }

  /** A logger's name may be built from users' data too. */
  scope(scope: Scope): Scope {
    const name =
      this.policy.scrub || mayHoldSecret(scope.name)
        ? (this.policy.ruleFor(scope.name)?.key ?? scope.name)
        : scope.name;
    return name === scope.name ? scope : { ...scope, name };
  }

  /** Most fields are a number, a flag or a harmless text under a key with no rule, and need no other step. */
  private assignSimple(target: Values, key: string, value: unknown): boolean {
    const { policy } = this;
    if (policy.scrub !== undefined || policy.hidesPath !== undefined || key === "__proto__") return false;
    const length = typeof value === "string" ? value.length : 0;
    const isSimple =
      typeof value === "string"
        ? length < LEAST_ALLOWANCE && !mayHoldSecret(value)
        : typeof value === "number" || typeof value === "boolean";
    if (!isSimple || policy.ruleFor(key) !== null) return false;
    this.size += key.length + length + VALUE_OVERHEAD;
    target[key] = value as Value;
    return true;
  }

  private member(target: Values, key: string, source: Source, property: string, depth: number): void {
    let value: unknown;
    try {
      value = source[property];
    } catch (error) {
      value = thrownMarker(error);
    }
    this.assign(target, key, value, depth, source);
  }

  private assign(target: Values, key: string, value: unknown, depth: number, holder?: object): void {
    if (value === undefined) return;
    const rule = this.policy.ruleFor(key);
    this.size += key.length + VALUE_OVERHEAD;
    if (rule === null && this.policy.hidesPath === undefined) put(target, key, this.copy(value, depth));
    else {
      const { path, policy } = this;
      if (policy.hidesPath) this.path = `${path}.${key}`;
      const isHidden = rule?.hides?.(value, holder) || policy.hidesPath?.(this.path);
      put(
        target,
        rule?.key ?? key,
        isHidden ? policy.replacement : this.copy(rule?.serialize ? rule.serialize(value) : value, depth),
      );
      this.path = path;
    }
  }

  private copy(value: unknown, depth: number): Value {
    if (typeof value === "string") return this.text(value);
    if (typeof value === "boolean") return value;
    if (typeof value === "number" || typeof value === "bigint") {
      if (typeof value === "bigint") return this.bigint(value);
      return value >= 1e12 && this.policy.scrub ? this.scrubNumber(value) : value;
    }
    if (value === null || value === undefined) return null;
    if (typeof value === "symbol") return this.text(value.toString());
    return this.container(value as object, depth);
  }

  private bigint(value: bigint): Value {
    return BigInt.asIntN(64, value) === value ? this.scrubNumber(value) : this.text(String(value));
  }

  /** A card number is as secret when it is held as a number. */
  private scrubNumber(value: number | bigint): Value {
    const digits = String(value);
    const scrubbed = this.text(digits);
    return scrubbed === digits ? value : scrubbed;
  }

  private container(value: object, depth: number): Value {
    const { limits } = this.policy;
    // Each later top-level value gets less room than the one before, which bounds the work of one call.
    if (depth === 0) {
      this.ceiling = this.size + Math.max(limits.recordBytes - (this.size - this.start) / 4, LEAST_ALLOWANCE);
    }
    this.ancestors ??= [];
    if (this.ancestors.includes(value)) return "[Circular]";
    if (depth >= limits.depth) return "[Too deep]";
    this.ancestors.push(value);
    try {
      return this.contents(value, depth + 1);
    } catch (error) {
      return this.text(thrownMarker(error));
    } finally {
      this.ancestors.pop();
    }
  }

  private contents(value: object, depth: number): Value {
    if (Array.isArray(value)) return this.list(value, depth);
    if (typeof value === "function") return this.text(`[Function ${String(value.name) || "anonymous"}]`);
    if (isError(value)) return this.error(value, depth);

    const kind = Object.prototype.toString.call(value).slice(8, -1);
    switch (kind) {
      case "Date":
        return Number.isNaN((value as Date).getTime()) ? "Invalid Date" : this.text((value as Date).toISOString());
      case "RegExp":
        return this.text(String(value));
      case "URL":
        return this.text(this.policy.url(String(value)));
      case "String":
      case "Number":
      case "Boolean":
      case "BigInt":
      case "Symbol":
        return this.copy(value.valueOf(), depth);
      case "Set":
        return this.list(value as Set<unknown>, depth);
      case "Map":
      case "Headers":
      case "FormData":
        return this.map(value as Map<unknown, unknown>, depth);
      case "URLSearchParams": {
        const { query, replacement } = this.policy;
        const hide = ([name, given]: string[]) => [name, query(`${name}=`) === `${name}=` ? given : replacement];
        return this.map([...(value as URLSearchParams)].map(hide) as [string, string][], depth);
      }
      case "ArrayBuffer":
      case "SharedArrayBuffer":
        return this.bytes(new Uint8Array(value as ArrayBuffer));
      case "Uint8Array":
      case "DataView":
        return this.bytes(value as Uint8Array);
    }
    if (ArrayBuffer.isView(value)) return this.list(value as Float64Array, depth);

    const json = shown(value);
    if (json !== value) return this.copy(json, depth);
    // An error may carry the client or the pool that it came from.
    if (typeof (value as Source).emit === "function" && this.ancestors?.some(isError))
      return this.text(`[${className(value)}]`);
    const keys = Object.keys(value);
    // A promise or a weak collection has nothing to show, and `{}` would mislead.
    return keys.length === 0 && kind !== "Object" ? this.text(`[${kind}]`) : this.members({}, value, keys, depth);
  }

  private members(target: Values, source: object, keys: string[], depth: number): Values {
    for (const key of keys) {
      if (this.size > this.ceiling) return Object.assign(target, { [TRUNCATED]: true });
      this.member(target, key, source as Source, key, depth);
    }
    return target;
  }

  private list(items: Iterable<unknown>, depth: number): Value[] {
    const copies: Value[] = [];
    for (const item of items) {
      if (this.size > this.ceiling) return [...copies, TRUNCATED];
      this.size += VALUE_OVERHEAD;
      copies.push(this.copy(this.policy.hidePair(item), depth));
    }
    return copies;
  }

  private map(entries: Iterable<[unknown, unknown]>, depth: number): Values {
    const target: Values = {};
    let count = 0;
    for (const [key, value] of entries) {
      if (this.size > this.ceiling) return Object.assign(target, { [TRUNCATED]: true });
      count++;
      // Keys of other types, and repeated ones, cannot be an object's keys without colliding.
      const name = Object(key) === key ? undefined : String(key);
      if (name !== undefined && !Object.hasOwn(target, name)) this.assign(target, name, value ?? null, depth);
      else this.assign(target, `[${count}]`, name === undefined ? { key, value } : { [name]: value }, depth);
    }
    return target;
  }

  private bytes({ buffer, byteOffset, byteLength }: Uint8Array): Uint8Array {
    const length = Math.min(byteLength, this.policy.limits.recordBytes);
    this.size += length;
    return new Uint8Array(buffer, byteOffset, length).slice();
  }

  private error(error: Error, depth: number): Values {
    const read = (get: () => unknown): string => {
      try {
        return this.text(String(get() ?? ""));
      } catch (thrown) {
        return this.text(thrownMarker(thrown));
      }
    };
    // A subclass that sets no name of its own would be reported as plain "Error".
    const type = read(() => (error.name === "Error" && error.constructor?.name) || error.name);
    const message = read(() => error.message);
    const target: Values = { type, message, stack: read(() => error.stack) || `${type}: ${message}` };
    // A huge message must not crowd out the cause.
    if (depth === 1) this.ceiling += message.length * 2;
    const source = this.shownOf(error);
    const own = Object.keys(source).filter((key) => !["name", "type", "message", "stack", ...ERROR_KEYS].includes(key));
    if (Object.hasOwn(source, "type")) this.member(target, "_type", source as Source, "type", depth);
    return this.members(target, source, [...ERROR_KEYS, ...own], depth);
  }

  /** An error's `toJSON` chooses its members, but seldom thinks of its cause. */
  private shownOf(error: Error): object {
    try {
      const source = fieldsOf(error);
      return source === error || !isError(error.cause) ? source : { cause: error.cause, ...source };
    } catch (thrown) {
      return { toJSON: thrownMarker(thrown) };
    }
  }
}
