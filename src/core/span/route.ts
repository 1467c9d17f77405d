// `http.route`, set on any span of a request, is offered to the request's own span as its name.
import type { Scope } from "../record/types.js";
import type { SpanCore } from "./core.js";

export const ROUTE = "http.route";

/** Such as `*`, `/api/{*rest}` or `/[...path]`, under which another router does the real work. */
export const isCatchAll = (route: string): boolean => /(\*\w*\}?|\(\.\*\)|\[\.\.\.\w+\]\]?)$/.test(route);

/**
 * Among inner spans the first has it, since a later one may be a framework's request to itself. Those may also say
 * "unknown", as SvelteKit's do.
 */
export function offerRoute(core: SpanCore, route: unknown): void {
  const { root } = core;
  if (typeof route !== "string" || route === "" || (core !== root && !route.includes("/"))) return;
  if (root.route === undefined || isCatchAll(root.route) || (core === root && !isCatchAll(route))) root.route = route;
}

export function offerRouteIn(core: SpanCore, attributes: unknown, scope?: Scope): void {
  try {
    const route = (attributes as Record<string, unknown> | undefined)?.[ROUTE];
    // The official instrumentations tell a request's route in another way, and give each middleware one of its own.
    if (route !== undefined && !scope?.name.startsWith("@opentelemetry/instrumentation-")) offerRoute(core, route);
  } catch {
    // The copy of these attributes shows the getter's error.
  }
}
