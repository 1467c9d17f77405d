// Shows spanlog a host's objects through proxies, which note each member that it reads, and can break one.
import diagnostics from "node:diagnostics_channel";

const isObject = (value) => Object(value) === value;

export function createBreaker() {
  const real = new WeakMap();
  const proxies = new WeakMap();
  const unwrap = (value) => real.get(value) ?? value;
  const breaker = { read: new Set(), broken: undefined, show };

  function member(target, key, path) {
    // A symbol's member is spanlog's own, unless it is Hono's, which has no description.
    if (typeof key === "symbol" && key.description) return target[key];
    // The language reads this of whatever is awaited.
    if (key === "then") return target[key];
    const name = `${path}.${String(key)}`;
    breaker.read.add(name);
    if (breaker.broken?.name === name) {
      if (breaker.broken.throws) throw new Error(`${name} is broken`);
      return undefined;
    }
    const value = target[key];
    if (typeof value === "function" && key !== "handler") return shownMethod(value);
    return name.split(".").length < 4 && !Array.isArray(value) ? show(value, name) : value;
  }

  const shownMethod = (method) =>
    new Proxy(method, { apply: (_, self, args) => Reflect.apply(method, unwrap(self), args.map(unwrap)) });

  /** One proxy for each object, since spanlog keeps some in weak maps. */
  function show(value, path) {
    if (!isObject(value) || typeof value === "function" || value instanceof Error) return value;
    // `Response` reads their private fields.
    if (value instanceof Headers) return value;
    if (!proxies.has(value)) {
      const proxy = new Proxy(value, {
        get: (target, key) => member(target, key, path),
        set: (target, key, given) => Reflect.set(target, key, unwrap(given)),
      });
      proxies.set(value, proxy);
      real.set(proxy, value);
    }
    return proxies.get(value);
  }

  /** The same middleware, with its number of parameters, whose arguments are shown under `names`. */
  breaker.middleware = (middleware, ...names) =>
    new Proxy(middleware, {
      apply: (_, self, args) =>
        middleware.apply(
          self,
          args.map((arg, n) => show(arg, names[n])),
        ),
    });

  /** Runs `install`, and shows the messages to whatever subscribes to a channel meanwhile. */
  breaker.subscribing = (install) => {
    const { channel } = diagnostics;
    const shown = new Map();
    diagnostics.channel = (name) => ({
      subscribe(listener) {
        shown.set(listener, (message) => listener(show(message, `<${name.replaceAll(".", " ")}>`)));
        channel(name).subscribe(shown.get(listener));
      },
      unsubscribe: (listener) => channel(name).unsubscribe(shown.get(listener)),
    });
    try {
      return install();
    } finally {
      diagnostics.channel = channel;
    }
  };
  return breaker;
}

/** Each function and member of spanlog's own that a request passes, as `[name, holder, key]`. */
export function innerSteps(samples) {
  const runtime = globalThis[Symbol.for("spanlog.runtime")];
  const holders = { runtime, "runtime.http": runtime.http, "runtime.context.own": runtime.context.own };
  for (const sample of samples) holders[sample.constructor.name] = Object.getPrototypeOf(sample);
  // The guard reports through the first two.
  const isKept = (key) => ["warnings", "terminals", "constructor", "undo"].includes(key);
  return Object.entries(holders).flatMap(([name, holder]) =>
    Object.getOwnPropertyNames(holder).flatMap((key) => (isKept(key) ? [] : [[`${name}.${key}`, holder, key]])),
  );
}

/** Makes a member throw when it is read. Returns what mends it. */
export function breakStep([name, holder, key]) {
  const before = Object.getOwnPropertyDescriptor(holder, key);
  const get = () => {
    throw new Error(`${name} is broken`);
  };
  Object.defineProperty(holder, key, { get, set() {}, configurable: true });
  return () => Object.defineProperty(holder, key, before);
}
