// Finds an Express request's route template by watching the two properties that its routers set. Express keeps no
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

/** `/users/42` with `{ id: "42" }` gives `/users/:id`. `inherited` came from the mounts above. */
const mountTemplate = guarded((matched: string, params: Params, inherited: Params): string => {
  const segments = matched.split("/").map(decoded);
  for (const [name, value] of Object.entries(params).reverse()) {
    if (!value || value === inherited[name]) continue;
    const parts = Array.isArray(value) ? value : segments.includes(value) ? [value] : value.split("/").filter(Boolean);
    const label = Array.isArray(value) ? `*${name}` : /^\d/.test(name) ? "*" : `:${name}`;
    const whole = segments.findLastIndex((_, at) => parts.every((part, n) => segments[at + n] === part));
    const partial = segments.findLastIndex((segment) => segment.includes(String(value)));
    if (whole >= 0) segments.splice(whole, parts.length, label);
    else if (partial >= 0) segments[partial] = (segments[partial] as string).replace(String(value), () => label);
  }
  return segments.join("/");
});

const WATCHED = Symbol.for("spanlog.routesWatched");

export function watchRoutes(request: object, routed: Routed): void {
  const express = request as { baseUrl?: string; route?: { path?: unknown }; params?: Params; [WATCHED]?: true };
  if (express[WATCHED]) return;
  express[WATCHED] = true;
  let { baseUrl, route } = express;
  const mounts = [{ baseUrl: baseUrl ?? "", template: baseUrl ?? "", params: {} as Params }];
  const innermost = () => mounts[mounts.length - 1] as (typeof mounts)[0];

  function setBaseUrl(value: string): void {
    baseUrl = value;
    if (typeof value !== "string") return;
    while (mounts.length > 1 && !value.startsWith(innermost().baseUrl)) mounts.pop();
    const above = innermost();
    if (value.length <= above.baseUrl.length) return;
    const params = express.params ?? {};
    const template = above.template + mountTemplate(value.slice(above.baseUrl.length), params, above.params);
    mounts.push({ baseUrl: value, template, params });
  }

  function setRoute(value: typeof route): void {
    route = value;
    if (value?.path === undefined) return;
    const { template } = innermost();
    noteRoute(routed, value.path === "/" && template ? template : template + String(value.path));
  }

  Object.defineProperties(request, {
    baseUrl: { get: () => baseUrl, set: setBaseUrl, configurable: true, enumerable: true },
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
