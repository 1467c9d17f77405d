// Middleware that gives a request's span its route and its error, and starts that span if nothing else has.
// The frameworks are known only by the few members used here.

import type { IncomingMessage, ServerResponse } from "node:http";
import { activeContext, storage } from "../../context/active.js";
import { isSuppressed } from "../../context/context.js";
import { checkCalled } from "../options.js";
import { activeRequest, noteRoute, noteThrown, type Routed } from "../server.js";
import { watchRoutes } from "./express-routes.js";
import { guarded, subscribe } from "./hooks.js";
import { exchangeOf, startExchange } from "./incoming.js";

const routedOf = (request: object): Routed | undefined => exchangeOf(request) ?? activeRequest();

/** Runs the rest of the request's handling in its span. */
function inRequest<T>(request: object, response: object, next: (routed: Routed | undefined) => T): T {
  const own = exchangeOf(request);
  const active = activeRequest();
  // Another of our requests may be active, as in a test that injects one. The official instrumentation's has no `ended`.
  if (active !== undefined && (own ? own.span === active.span : active.ended === undefined)) return next(own ?? active);
  // The official instrumentation has been told to ignore it.
  if (own === undefined && active === undefined && isSuppressed(activeContext())) return next(undefined);
  const exchange = own ?? guarded(startExchange)(request as IncomingMessage, response as ServerResponse);
  return storage().run(exchange?.context ?? activeContext(), () => next(exchange));
}

type Next = (error?: unknown) => void;

/** Express middleware, to come first: `app.use(expressTracing())`. */
export function expressTracing(...none: []): (request: object, response: object, next: Next) => void {
  checkCalled("expressTracing", none);
  return (request, response, next) =>
    inRequest(request, response, (routed) => {
      if (routed) watchRoutes(request, routed);
      next();
    });
}

/** Express error middleware, to come after the routes. It records the error and passes it on. */
export function expressErrors(...none: []): (error: unknown, request: object, response: object, next: Next) => void {
  checkCalled("expressErrors", none);
  return (error, request, _response, next) => {
    noteThrown(routedOf(request), error);
    next(error);
  };
}

interface KoaContext {
  req: object;
  res: object;
}

/** Koa middleware, to come first: `app.use(koaTracing())`. */
export function koaTracing(...none: []): (context: KoaContext, next: () => Promise<unknown>) => Promise<void> {
  checkCalled("koaTracing", none);
  return (context, next) =>
    inRequest(context.req, context.res, async (routed) => {
      try {
        await next();
      } catch (error) {
        noteThrown(routed, error);
        throw error;
      } finally {
        noteRoute(routed, (context as { _matchedRoute?: unknown })._matchedRoute?.toString());
      }
    });
}

interface FastifyRequest {
  raw: object;
  routeOptions?: { url?: string | undefined };
}

/** A Fastify plugin: `app.register(fastifyTracing())`. */
export function fastifyTracing(...none: []): (app: object) => Promise<void> {
  checkCalled("fastifyTracing", none);
  async function spanlog(app: object): Promise<void> {
    const hooks = app as { addHook(name: string, hook: (request: FastifyRequest, ...rest: never[]) => void): void };
    hooks.addHook("onRequest", (request, reply: { raw: object }, done: Next) =>
      inRequest(request.raw, reply.raw, (routed) => {
        noteRoute(routed, request.routeOptions?.url);
        done();
      }),
    );
    hooks.addHook("onError", (request, _reply, error: unknown, done: Next) => {
      noteThrown(routedOf(request.raw), error);
      done();
    });
  }
  // Otherwise the hooks would apply only to routes inside the plugin.
  return Object.assign(spanlog, { [Symbol.for("skip-override")]: true });
}

/** Fastify 5 announces its handlers, so there it needs no plugin. */
export function noticeFastify(): (() => void)[] {
  type Message = { request: FastifyRequest; error: unknown };
  type App = { addHook(name: string, hook: (request: FastifyRequest, reply: unknown, done: Next) => void): void };
  return [
    // A request that a hook or a schema turns away reaches no handler.
    subscribe<{ fastify: App }>("fastify.initialization", ({ fastify }) =>
      fastify.addHook("onRequest", (request, _, done) =>
        done(noteRoute(exchangeOf(request.raw), request.routeOptions?.url)),
      ),
    ),
    subscribe<Message>("tracing:fastify.request.handler:start", ({ request }) =>
      noteRoute(exchangeOf(request.raw), request.routeOptions?.url),
    ),
    subscribe<Message>("tracing:fastify.request.handler:error", ({ request, error }) =>
      noteThrown(exchangeOf(request.raw), error),
    ),
  ];
}
