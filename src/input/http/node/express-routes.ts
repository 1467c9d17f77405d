// Finds an Express request's route template by watching the three properties that its routers set. Express keeps no
// template for a mount, so that part is rebuilt from the path that matched and the parameters that it gave.
import { guarded } from "../../../core/runtime/guarded.js";
import { noteRoute, type Routed } from "../server.js";
import { exchangeOf } from "./incoming.js";

export const EXPRESS = "tracing Express";

type Params = Record<string, string | string[] | undefined>;

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** Stands before a label inside a segment, while the template is made. */
const MARK = "\uffff";
/** What a regular expression, which gives no parameter, may have matched. */
const LOOKS_LIKE_ID = /^(?:(?!20\d\d$)\d{3,}|[\da-f-]{16,})$/i;

/** `/users/42` with `{ id: "42" }` gives `/users/:id`. `inherited` came from the mounts above. */
function mountTemplate(matched: string, params: Params, inherited: Params): string {
  const segments = matched.split("/").map(decoded);
  for (const [name, given] of Object.entries(params).reverse()) {
    const value = Array.isArray(given) ? given.join("/") : String(given ?? "");
    // An inherited value is no part of this mount, unless the same one stands here again.
    if (!value || (given === inherited[name] && !(/\d/.test(value) && segments.includes(value)))) continue;
    const label = Array.isArray(given) ? `*${name}` : /^\d/.test(name) ? "*" : `:${name}`;
    const parts = Array.isArray(given) ? given : segments.includes(value) ? [value] : value.split("/").filter(Boolean);
    const whole = lastPlace(segments, parts);
    if (whole >= 0) segments.splice(whole, parts.length, label);
    else {
      // Several in one segment, as in `:from-:to`. They come last first, so each lies before the labels so far.
      const open = (segment: string) => segment.split(MARK, 1)[0] as string;
      const index = segments.findLastIndex((segment) => open(segment).includes(value));
      const segment = segments[index] ?? "";
      const at = open(segment).lastIndexOf(value);
      if (index >= 0) segments[index] = segment.slice(0, at) + MARK + label + segment.slice(at + value.length);
    }
  }
  return segments
    .map((segment) => (LOOKS_LIKE_ID.test(segment) ? "*" : segment))
    .join("/")
    .replaceAll(MARK, "");
}

/** A client chooses both lists, so they are compared as text, from the end, where a wildcard's parts stand. */
function lastPlace(segments: string[], parts: string[]): number {
  const [all, wanted] = [segments, parts].map((list) => `\0${[...list].reverse().join("\0")}\0`) as [string, string];
  const at = all.indexOf(wanted);
  return at < 0 ? -1 : segments.length - parts.length - (all.slice(0, at).split("\0").length - 1);
}

const safeTemplate = guarded(EXPRESS, mountTemplate);

interface Mount {
  baseUrl: string;
  template: string;
  params: Params;
}

interface Watched {
  baseUrl?: string | undefined;
  route?: { path?: unknown } | undefined;
  params?: Params | undefined;
}

class RouteWatch {
  readonly values: Watched;
  readonly #routed: Routed;
  /** As the router gave them. The app's `param` functions may change them before the mount is entered. */
  #matched: Params;
  readonly #mounts: Mount[];

  constructor({ baseUrl, route, params }: Watched, routed: Routed) {
    this.values = { baseUrl, route, params };
    this.#routed = routed;
    this.#matched = { ...params };
    const template = baseUrl ? (safeTemplate(baseUrl, this.#matched, {}) ?? "/*") : "";
    this.#mounts = [{ baseUrl: baseUrl ?? "", template, params: {} }];
    this.route(route);
  }

  get #innermost(): Mount {
    return this.#mounts[this.#mounts.length - 1] as Mount;
  }

  baseUrl(value: Watched["baseUrl"]): void {
    if (typeof value !== "string") return;
    while (this.#mounts.length > 1 && !value.startsWith(this.#innermost.baseUrl)) this.#mounts.pop();
    const above = this.#innermost;
    if (value.length <= above.baseUrl.length) return;
    const template = safeTemplate(value.slice(above.baseUrl.length), this.#matched, above.params) ?? "/*";
    this.#mounts.push({ baseUrl: value, template: above.template + template, params: this.#matched });
  }

  params(value: Watched["params"]): void {
    this.#matched = { ...value };
  }

  route(value: Watched["route"]): void {
    if (value?.path === undefined) return;
    const { template } = this.#innermost;
    noteRoute(this.#routed, value.path === "/" && template ? template : template + String(value.path));
  }
}

const WATCH = Symbol.for("spanlog.routesWatched");
type Request = Watched & { [WATCH]?: RouteWatch };

function defineOwn(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, configurable: true, enumerable: true, writable: true });
}

const noteChange = guarded(EXPRESS, (watch: RouteWatch, name: keyof Watched, value: never) => watch[name](value));

/** All requests share these accessors. With closures of its own, V8 would turn each request into a dictionary. */
const ACCESSORS = (["baseUrl", "params", "route"] as const).map((name) => ({
  name,
  configurable: true,
  enumerable: true,
  get(this: Request) {
    return this[WATCH]?.values[name];
  },
  set(this: Request, value: never) {
    const watch = this[WATCH] as RouteWatch;
    // An object that the app has derived from the request keeps what it is given to itself.
    if (!Object.hasOwn(this, name)) return defineOwn(this, name, value);
    watch.values[name] = value;
    noteChange(watch, name, value);
  },
}));

export function watchRoutes(request: Request, routed: Routed, values: Watched = request): void {
  if (request[WATCH]) return;
  request[WATCH] = new RouteWatch(values, routed);
  for (const accessor of ACCESSORS) Object.defineProperty(request, accessor.name, accessor);
}

const startWatching = guarded(EXPRESS, (request: Request, baseUrl: string): boolean => {
  const exchange = exchangeOf(request);
  if (!exchange || request[WATCH]) return false;
  watchRoutes(request, exchange, { baseUrl, route: request.route, params: request.params });
  return true;
});

/** Starts watching when a router first sets `baseUrl`, so that other servers pay nothing. */
export function noticeExpress(): () => void {
  const { prototype } = process.getBuiltinModule("node:http").IncomingMessage;
  if ("baseUrl" in prototype) return () => {};
  Object.defineProperty(prototype, "baseUrl", {
    configurable: true,
    set(this: Request, value: string) {
      if (!startWatching(this, value)) defineOwn(this, "baseUrl", value);
    },
  });
  return () => Reflect.deleteProperty(prototype, "baseUrl");
}
