// What is registered with @opentelemetry/api, read without loading it.
import type { ContextManager, MeterProvider, TextMapPropagator, TracerProvider } from "@opentelemetry/api";

const API_KEY = Symbol.for("opentelemetry.js.api.1");

/** Marks the parts that a copy of spanlog registered. */
export const OURS = Symbol.for("spanlog.registered");

export interface ApiGlobals {
  version: string;
  context?: ContextManager;
  trace?: TracerProvider & { getDelegate?(): TracerProvider };
  propagation?: TextMapPropagator;
  logs?: object;
  metrics?: MeterProvider;
  diag?: { warn(message: string): void };
}

export const apiGlobals = (): ApiGlobals | undefined => (globalThis as { [API_KEY]?: ApiGlobals })[API_KEY];

/** `part`, if another SDK registered it. spanlog then uses that SDK's part in place of its own. */
export const ifForeign = <T extends object>(part: T | undefined): T | undefined =>
  part === undefined || (part as { [OURS]?: true })[OURS] ? undefined : part;

export function hostProvider(): TracerProvider | undefined {
  const registered = apiGlobals()?.trace;
  return registered && ifForeign(registered.getDelegate?.() ?? registered);
}
