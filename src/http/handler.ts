// Handlers that take a `Request` and give a `Response`, and Hono, which is built on them.
import { storage } from "../context/active.js";
import { flush } from "../pipeline/flush.js";
import { warnOfMisuse } from "../runtime/warn.js";
import { checkCalled } from "./options.js";
import { activeRequest, Exchange, noteRoute, noteThrown, type Routed } from "./server.js";

interface Lifetime {
  waitUntil?(work: Promise<unknown>): void;
}

function exchangeFor(request: Request): Exchange | undefined {
  try {
    const { pathname, search, protocol, host } = new URL(request.url);
    const [scheme, headers] = [protocol.slice(0, -1), Object.fromEntries(request.headers)];
    return new Exchange({ method: request.method, target: pathname + search, scheme, authority: host, headers });
  } catch (error) {
    warnOfMisuse("tracing a request", error);
    return undefined;
  }
}

/** What `Response` gives a body that is complete. Wrapping one would cost it its length. */
const WHOLE_BODY = /^(text\/plain|application\/json)(; ?charset=utf-8)?$/i;

function mayStream({ body, headers }: Response): boolean {
  if (!body || body.locked || headers.has("content-length")) return false;
  return headers.has("transfer-encoding") || !WHOLE_BODY.test(headers.get("content-type") ?? "");
}

function endWithBody(response: Response, exchange: Exchange, end: Exchange["end"]): Response {
  const reader = (response.body as ReadableStream).getReader();
  const cutShort = () => end(response.status, { contentType: response.headers.get("content-type") });
  const source: UnderlyingDefaultSource = {
    async pull(controller) {
      const { done, value } = await storage()
        .run(exchange.context, () => reader.read())
        .catch((error) => {
          noteThrown(exchange, error);
          cutShort();
          throw error;
        });
      if (!done) return controller.enqueue(value);
      end(response.status);
      controller.close();
    },
    cancel(reason) {
      cutShort();
      return reader.cancel(reason);
    },
  };
  // Reading two chunks ahead finds the end of a one-piece body even if nobody reads it.
  return new Response(new ReadableStream(source, { highWaterMark: 2 }), response);
}

/** Runs `respond` in the request's span, which is started here unless the server has done that. */
async function serve<R>(
  request: Request,
  lifetime: Lifetime | undefined,
  respond: (routed?: Routed) => Promise<R>,
): Promise<R> {
  const known = activeRequest();
  const exchange = known ? undefined : exchangeFor(request);
  if (exchange === undefined) return respond(known);
  let ended = () => {};
  lifetime?.waitUntil?.(new Promise<void>((resolve) => (ended = resolve)).then(() => flush()));
  const end = (status: number | undefined, cutShort?: { contentType: unknown }) => {
    exchange.end(status, cutShort);
    ended();
  };
  try {
    const result = await storage().run(exchange.context, () => respond(exchange));
    const response = result as Response | undefined;
    if (response?.headers && mayStream(response))
      return withRequestId(endWithBody(response, exchange, end), exchange) as R;
    end(response?.status);
    return (response && withRequestId(response, exchange)) as R;
  } catch (error) {
    end(500);
    throw error;
  }
}

function withRequestId(response: Response, { requestId }: Exchange): Response {
  try {
    if (requestId && !response.headers.has(requestId[0])) response.headers.set(...requestId);
  } catch {
    // A redirect, or the result of a fetch, cannot be changed.
  }
  return response;
}

/** Traces a fetch-style handler. If one of its arguments has `waitUntil`, that is given a flush. */
export function traceHandler<Req extends Request, Rest extends unknown[], R>(
  handler: (request: Req, ...rest: Rest) => R,
  { route }: { route?: string } = {},
): (request: Req, ...rest: Rest) => Promise<Awaited<R>> {
  if (typeof handler !== "function") throw new TypeError("traceHandler: the handler must be a function");
  return function (this: unknown, request, ...rest) {
    const lifetime = (rest as (Lifetime | undefined)[]).find((each) => typeof each?.waitUntil === "function");
    return serve(request, lifetime, async (routed): Promise<Awaited<R>> => {
      noteRoute(routed, route);
      try {
        return await handler.call(this, request, ...rest);
      } catch (error) {
        noteThrown(routed, error);
        throw error;
      }
    });
  };
}

interface HonoContext {
  req: {
    raw: Request;
    routeIndex: number;
    matchedRoutes: { method: string; path: string; handler: { length: number } }[];
  };
  res: Response;
  error?: unknown;
}

function honoRoute({ req }: HonoContext): string | undefined {
  // Middleware takes `next`, and may have answered before the route that the request was meant for.
  return req.matchedRoutes.slice(req.routeIndex).find(({ method, handler }) => method !== "ALL" || handler.length < 2)
    ?.path;
}

function honoLifetime(context: HonoContext): Lifetime | undefined {
  try {
    return (context as { executionCtx?: Lifetime }).executionCtx;
  } catch {
    return undefined; // Hono throws where the runtime has none.
  }
}

/** Hono middleware: `app.use(honoTracing())`. */
export function honoTracing(...none: []): (context: HonoContext, next: () => Promise<void>) => Promise<void> {
  checkCalled("honoTracing", none);
  return async (context, next) => {
    const response = await serve(context.req.raw, honoLifetime(context), async (routed) => {
      try {
        await next();
      } finally {
        noteRoute(routed, honoRoute(context));
      }
      if (context.error !== undefined) noteThrown(routed, context.error);
      return context.res;
    });
    if (response !== context.res) context.res = response;
  };
}
