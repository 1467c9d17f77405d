import { runtimeAttributes } from "#platform";
import { VERSION } from "../helpers/version.generated.js";
import { Snapshot } from "../record/snapshot.js";
import type { Values } from "../record/types.js";
import { put } from "../record/values.js";
import { warnOnce } from "../runtime/warn.js";
import { detected } from "./detectors.js";
import { perSettings } from "./settings.js";
import { pairs, text } from "./variables.js";

/** The attributes that say which service and process a record comes from. */
export const resource: () => Values = perSettings(({ options, policy }) => {
  const attributes: Values = { ...runtimeAttributes(), "telemetry.sdk.name": "spanlog" };
  attributes["telemetry.sdk.version"] = VERSION;
  const snapshot = new Snapshot(policy);
  for (const found of detected()) snapshot.fields(attributes, found.attributes);
  // An operator put these here on purpose, so only the user's own patterns apply.
  for (const [key, value] of pairs("OTEL_RESOURCE_ATTRIBUTES") ?? [])
    put(attributes, key, policy.scrub?.(value) ?? value);
  snapshot.field(attributes, "service.name", text("OTEL_SERVICE_NAME"));
  snapshot.fields(attributes, options.resource ?? {});
  snapshot.field(attributes, "service.name", options.serviceName);
  return attributes;
});

/** The version of the conventions that the resource follows, if its sources name one. */
export const resourceSchemaUrl: () => string | undefined = perSettings(() => {
  const urls = [...new Set(detected().flatMap(({ schemaUrl }) => schemaUrl || []))];
  if (urls.length > 1) warnOnce(`the resource has no schema URL, since its sources differ: ${urls.join(" and ")}`);
  return urls.length === 1 ? urls[0] : undefined;
});
