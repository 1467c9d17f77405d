import * as api from "@opentelemetry/api";
import { type ApiGlobals, apiGlobals, hostProvider, ifForeign, OURS } from "../context/globals.js";
import { propagator } from "../context/propagation.js";
import { warnOnce } from "../platform/warn.js";
import { contextManager } from "./context-manager.js";
import { loggerProvider } from "./logs.js";
import { tracerProvider } from "./tracer.js";

/** Where @opentelemetry/api-logs, which came before the logs API of 1.10, looks for its provider. */
const OLD_LOGS_KEY = Symbol.for("io.opentelemetry.js.api.logs");

type LogsApi = { setGlobalLoggerProvider(provider: object): boolean };

/**
 * Makes spanlog the provider behind `@opentelemetry/api`. Safe to call again. Returns false, with a warning that
 * names the cause, if it cannot be.
 */
export function register(): boolean {
  if (hostProvider()) {
    warnOnce("register(): another OpenTelemetry SDK is already registered; spanlog's spans will leave through it");
    return false;
  }
  // Looked up by name, so that bundlers accept API 1.9, which has no such export.
  const logs = Reflect.get(api, "logs") as LogsApi | undefined;
  const isFree = (slot: keyof ApiGlobals) => apiGlobals()?.[slot] === undefined;
  if (isFree("context")) api.context.setGlobalContextManager(contextManager);
  if (isFree("propagation")) api.propagation.setGlobalPropagator(Object.assign(propagator, { [OURS]: true }));
  if (isFree("trace")) api.trace.setGlobalTracerProvider(tracerProvider);
  if (isFree("logs")) logs?.setGlobalLoggerProvider(loggerProvider);
  (globalThis as { [OLD_LOGS_KEY]?: unknown })[OLD_LOGS_KEY] ??= () => loggerProvider;

  if (isFree("trace")) {
    warnOnce(
      `register() failed: @opentelemetry/api ${apiGlobals()?.version} was used first, and spanlog has loaded ` +
        "another version. Keep one version of it (see `npm ls @opentelemetry/api`).",
    );
    return false;
  }
  if (ifForeign(apiGlobals()?.logs))
    warnOnce("register(): another logger provider is registered, and keeps the logs API");
  return true;
}
