// When Sentry sets OpenTelemetry up, it counts on its own context manager to give each request a scope. If ours is
// registered already, it says nothing, and all requests share one scope, and so one user.
import type { Context } from "@opentelemetry/api";
import { guarded } from "../../core/runtime/guarded.js";
import { warnOnce } from "../../core/runtime/warn.js";

/** The keys by which Sentry asks its manager for a request's scope. */
const REQUESTS = ["sentry_fork_isolation_scope", "sentry_fork_set_isolation_scope"].map((name) => Symbol.for(name));

const check = guarded("looking for Sentry", (context: Context) => {
  if (!REQUESTS.some((key) => context.getValue(key))) return;
  warnOnce(
    "Sentry started after spanlog, so an error may name another request's user. For Sentry 10, start it first, with " +
      "skipOpenTelemetrySetup and its own context manager, as docs/recipes.md shows; for 11, turn enableOpenTelemetrySetup off",
  );
});

/** For each context that our manager is asked to enter. */
export function warnIfMeantForSentry(context: Context): void {
  if ("__SENTRY__" in globalThis) check(context);
}
