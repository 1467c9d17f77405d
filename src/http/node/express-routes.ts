// Finds an Express request's route template by watching the three properties that its routers set. Express keeps no
// template for a mount, so that part is rebuilt from the path that matched and the parameters that it gave.
import { noteRoute, type Routed } from "../server.js";
import { guarded } from "./hooks.js";
import { exchangeOf } from "./incoming.js";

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

const safeTemplate = guarded(mountTemplate);

const WATCHED = Symbol.for("spanlog.routesWatched");

export function watchRoutes(request: object, routed: Routed): void {
  const express = request as { baseUrl?: string; route?: { path?: unknown }; params?: Params; [WATCHED]?: true };
  if (express[WATCHED]) return;
  express[WATCHED] = true;
  let { baseUrl, route, params } = express;
  /** As the router gave them. The app's `param` functions may change them before the mount is entered. */
  let matched: Params = { ...params };
  const mounts = [
    {
      baseUrl: baseUrl ?? "",
      template: baseUrl ? (safeTemplate(baseUrl, matched, {}) ?? "/*") : "",
      params: {} as Params,
    },
  ];
  const innermost = () => mounts[mounts.length - 1] as (typeof mounts)[0];

  function setBaseUrl(value: string): void {
    baseUrl = value;
    if (typeof value !== "string") return;
    while (mounts.length > 1 && !value.startsWith(innermost().baseUrl)) mounts.pop();
    const above = innermost();
    if (value.length <= above.baseUrl.length) return;
    const template = safeTemplate(value.slice(above.baseUrl.length), matched, above.params) ?? "/*";
    mounts.push({ baseUrl: value, template: above.template + template, params: matched });
  }

  function setParams(value: Params | undefined): void {
    params = value;
    matched = { ...value };
  }

  function setRoute(value: typeof route): void {
    route = value;
    if (value?.path === undefined) return;
    const { template } = innermost();
    noteRoute(routed, value.path === "/" && template ? template : template + String(value.path));
  }

  Object.defineProperties(request, {
    baseUrl: { get: () => baseUrl, set: setBaseUrl, configurable: true, enumerable: true },
    params: { get: () => params, set: setParams, configurable: true, enumerable: true },
    route: { get: () => route, set: setRoute, configurable: true, enumerable: true },
  });
  setRoute(route);
}

/** Starts watching when a router first sets `baseUrl`, so that other servers pay nothing. */
export function noticeExpress(): () => void {
  const { prototype } = process.getBuiltinModule("node:http").IncomingMessage;
  if ("baseUrl" in prototype) return () => {};
  Object.defineProperty(prototype, "baseUrl", {
    configurable: true,
    set(this: object, value: unknown) {
      Object.defineProperty(this, "baseUrl", { value, configurable: true, enumerable: true, writable: true });
      const exchange = exchangeOf(this);
      if (exchange) watchRoutes(this, exchange);
    },
  });
  return () => Reflect.deleteProperty(prototype, "baseUrl");
}
