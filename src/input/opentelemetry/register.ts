import * as api from "@opentelemetry/api";
import { loadedModules } from "#platform";
import { propagator } from "../../core/context/propagation.js";
import { type ApiGlobals, apiGlobals, hostProvider, ifForeign, OURS } from "../../core/runtime/api-globals.js";
import { warnOnce } from "../../core/runtime/warn.js";
import { contextManager } from "./context-manager.js";
import { loggerProvider } from "./logs.js";
import { tracerProvider } from "./tracer.js";

/** Where @opentelemetry/api-logs, which came before the logs API of 1.10, looks for its provider. */
const OLD_LOGS_KEY = Symbol.for("io.opentelemetry.js.api.logs");

type LogsApi = { setGlobalLoggerProvider(provider: object): boolean };

interface ApiCopy {
  trace?: { getTracerProvider(): { setDelegate?(provider: object): void } };
  logs?: { getLoggerProvider?(): { _setDelegate?(provider: object): void } };
}

/**
 * `require` loads another copy of the API than `import` does. A tracer or logger that was taken from it waits on
 * that copy's own stand-in, which no registration reaches, and would record nothing for ever.
 */
function adoptEarlierUsers(): void {
  for (const copy of loadedModules(
    /@opentelemetry[\\/]api(-logs)?[\\/](dist|build[\\/]src)[\\/]index\.c?js$/,
  ) as ApiCopy[]) {
    copy?.trace?.getTracerProvider().setDelegate?.(tracerProvider);
    copy?.logs?.getLoggerProvider?.()._setDelegate?.(loggerProvider);
  }
}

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
  if (isFree("trace")) adoptEarlierUsers();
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
