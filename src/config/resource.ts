import { runtimeAttributes } from "#platform";
import { VERSION } from "../generated/version.js";
import { Snapshot } from "../record/snapshot.js";
import type { Values } from "../record/types.js";
import { put } from "../record/values.js";
import { perSettings } from "./settings.js";
import { pairs, text } from "./variables.js";

/** The attributes that say which service and process a record comes from. */
export const resource: () => Values = perSettings(({ options, policy }) => {
  const attributes: Values = { ...runtimeAttributes(), "telemetry.sdk.name": "spanlog" };
  attributes["telemetry.sdk.version"] = VERSION;
  const snapshot = new Snapshot(policy);
  // An operator put these here on purpose, so only the user's own patterns apply.
  for (const [key, value] of pairs("OTEL_RESOURCE_ATTRIBUTES") ?? [])
    put(attributes, key, policy.scrub?.(value) ?? value);
  snapshot.field(attributes, "service.name", text("OTEL_SERVICE_NAME"));
  snapshot.fields(attributes, options.resource ?? {});
  snapshot.field(attributes, "service.name", options.serviceName);
  return attributes;
});
