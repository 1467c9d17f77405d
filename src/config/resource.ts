import { runtimeAttributes } from "#platform";
import { VERSION } from "../generated/version.js";
import { Snapshot } from "../record/snapshot.js";
import type { Values } from "../record/types.js";
import { perSettings } from "./settings.js";
import { pairs, text } from "./variables.js";

/** The attributes that say which service and process a record comes from. */
export const resource: () => Values = perSettings(({ options, policy }) => {
  const attributes: Values = { ...runtimeAttributes(), "telemetry.sdk.name": "spanlog" };
  attributes["telemetry.sdk.version"] = VERSION;
  const snapshot = new Snapshot(policy);
  snapshot.fields(attributes, Object.fromEntries(pairs("OTEL_RESOURCE_ATTRIBUTES") ?? []));
  snapshot.field(attributes, "service.name", text("OTEL_SERVICE_NAME"));
  snapshot.fields(attributes, options.resource ?? {});
  snapshot.field(attributes, "service.name", options.serviceName);
  return attributes;
});
