// An edge runtime has no exit, and stops its timers with the request. So each trace is sent when its first span ends.
import { flushSinks } from "../../core/pipeline/flush.js";
import type { Sink } from "../../core/pipeline/sink.js";
import { withInternals } from "../../core/pipeline/sink-internals.js";

type RequestContext = { get?(): { waitUntil?(work: Promise<unknown>): void } | undefined };

/** Where Vercel and Next.js offer to keep a request alive. */
const KEYS = [Symbol.for("@vercel/request-context"), Symbol.for("@next/request-context")];

export function flushAfterRequests(): Sink {
  const sink: Sink = {
    span({ spanId, rootId }) {
      if (spanId !== rootId) return;
      // Once the other sinks have had this span.
      const sent = Promise.resolve().then(() => flushSinks());
      for (const key of KEYS) (Reflect.get(globalThis, key) as RequestContext | undefined)?.get?.()?.waitUntil?.(sent);
    },
  };
  return withInternals(sink, { identity: "flush after requests" });
}
