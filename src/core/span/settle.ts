// Ends a span when the result of `withSpan`'s function settles, without spoiling that result.
import { monotonic, startTimer } from "#platform";

type Span = { end(time?: number): void; fail(error: unknown): void };
type Thenable = Record<PropertyKey, unknown> & PromiseLike<unknown>;
type InSpan = <T>(fn: () => T) => T;

const SUBSCRIBERS: PropertyKey[] = ["then", "catch", "finally"];

function isThenable(value: unknown): value is Thenable {
  try {
    return typeof (value as Thenable | undefined)?.then === "function";
  } catch {
    return false;
  }
}

/**
 * Watching a promise marks its rejection as handled. So the caller gets the promise that comes out of the watching,
 * which rejects in turn, and is handled or not as the caller chooses.
 */
function watch(source: PromiseLike<unknown>, span: Span): PromiseLike<unknown> {
  return source.then(
    (value) => {
      span.end();
      return value;
    },
    (error) => {
      span.fail(error);
      span.end();
      throw error;
    },
  );
}

/** Asking for a promise's own keys would also find the symbols that async hooks put there. */
function isBarePromise(value: Thenable): boolean {
  if (Object.getPrototypeOf(value) !== Promise.prototype) return false;
  return Object.getOwnPropertyNames(value).length === 0;
}

/** A promise such as Bluebird's is safe to watch: its work has begun, and `then` returns one of the same kind. */
function isOfPromiseLibrary(value: Thenable): boolean {
  const { resolve, all } = Object(value.constructor) as Partial<PromiseConstructor>;
  return !(value instanceof Promise) && (typeof value.isPending === "function" || Boolean(resolve && all));
}

export function endWhenSettled<T>(result: T, span: Span, inSpan: InSpan, isOfAsyncFunction: boolean): T {
  if (isOfAsyncFunction) return watch(result as Thenable, span) as T;
  if (!isThenable(result)) {
    span.end();
    return result;
  }
  if (isBarePromise(result)) return watch(result, span) as T;
  if (isOfPromiseLibrary(result)) {
    const watched = watch(result, span) as Thenable;
    // Bluebird calls only this when a promise is cancelled.
    return (typeof watched.finally === "function" ? watched.finally(() => span.end()) : watched) as T;
  }
  return (Object.isFrozen(result) ? watch(Promise.resolve(result), span) : withMembers(result, span, inSpan)) as T;
}

/** For a promise with members of its own (a child process, a query builder): those stay, and awaiting it is watched. */
function withMembers(source: Thenable, span: Span, inSpan: InSpan, family = { isWatched: false }): Thenable {
  let watched: Promise<unknown> | undefined;
  const subscribe = () => {
    family.isWatched = true;
    watched ??= inSpan(
      () => watch(new Promise((resolve, reject) => source.then(resolve, reject)), span) as Promise<unknown>,
    );
    return watched;
  };
  if (source.then === Promise.prototype.then) subscribe();
  else {
    // A foreign `then` may be what starts the work, so only the caller may call it. If it never does, nothing ran.
    const returned = monotonic();
    startTimer(() => family.isWatched || span.end(returned), 0, true);
  }

  const proxy: Thenable = new Proxy(source, {
    get(target, key) {
      const member = target[key];
      const isFixed = Object.getOwnPropertyDescriptor(target, key)?.configurable === false;
      if (typeof member !== "function" || key === "constructor" || isFixed) return member;
      // Called on the real object, whose private fields a proxy lacks. A builder's `this` stays wrapped.
      return new Proxy(member, {
        apply(method, _, args) {
          if (SUBSCRIBERS.includes(key)) return subscribe()[key as "then"](...args);
          const returned = Reflect.apply(method, target, args);
          if (returned === target) return proxy;
          if (!isThenable(returned)) return returned;
          // The caller goes on with that one, as with `.json()` or `.exec()`, and will handle a failure there.
          watched?.catch(() => {});
          if (family.isWatched) return returned;
          if (!isBarePromise(returned))
            return Object.isFrozen(returned) ? returned : withMembers(returned, span, inSpan, family);
          family.isWatched = true;
          return watch(returned, span);
        },
      });
    },
    set: (target, key, value) => Reflect.set(target, key, value),
  });
  return proxy;
}
