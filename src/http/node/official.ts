// With the official HTTP instrumentations on as well, each request would have two spans. So they get no new ones.
import { activeContext } from "../../context/active.js";
import { spanIn } from "../../context/context.js";
import { hostProvider } from "../../context/globals.js";
import { coreOf, validContextOf } from "../../logger/core.js";
import { NO_FIELDS } from "../../logger/levels.js";
import { SpanlogSpan } from "../../logger/logger.js";
import { unrecordedCore } from "../../logger/start.js";
import { type StandIn, standIns } from "../../otel/tracer.js";
import { SERVER } from "../conventions.js";
import { activeRequest } from "../server.js";

const noSpan = (): SpanlogSpan => new SpanlogSpan("", NO_FIELDS, unrecordedCore());

const standIn: StandIn = (scope, options, context) => {
  // Given a span with no ids, it adds no traceparent beside ours.
  if (scope === "@opentelemetry/instrumentation-undici") return noSpan();
  if (scope !== "@opentelemetry/instrumentation-http") return undefined;
  if (options?.kind === SERVER) return activeRequest() && (spanIn(activeContext()) ?? noSpan());

  // It makes its client span active while ours starts, so that one has to pass for the parent.
  const parent = spanIn(context);
  const core = unrecordedCore(validContextOf(parent));
  const { root = core, clockOffset = core.clockOffset } = coreOf(parent) ?? {};
  return new SpanlogSpan("", NO_FIELDS, Object.assign(core, { root, clockOffset }));
};

export function standInForOfficial(): () => void {
  standIns.find = standIn;
  return () => {
    standIns.find = undefined;
  };
}

/** Under another SDK's provider the official spans cannot be stopped, so ours must not start. */
export const hostTracesHttp = (): boolean =>
  hostProvider() !== undefined && "__wrapped" in process.getBuiltinModule("node:http").Server.prototype.emit;
