// What a caller asks of a new span.
import type { Context, Link } from "@opentelemetry/api";
import type { Scope } from "../record/types.js";
import { evaluate } from "../record/values.js";

export interface Start {
  name: string;
  scope: Scope;
  kind: number;
  /** Holds the parent, if there is one. */
  context: Context;
  /** A function is called only if the span is recorded, or a sampler needs them. */
  attributes: unknown;
  links: readonly Link[] | undefined;
  startTime: unknown;
  /** Asked for through OpenTelemetry's API, by code that follows conventions of its own. */
  isForeign?: boolean;
  /** For a span that has been given its id elsewhere. */
  spanId?: string | undefined;
}

/** `start.attributes`, called if they are lazy, and only once. */
export function attributesOf(start: Start): unknown {
  if (typeof start.attributes === "function")
    start.attributes = evaluate(start.attributes, (marker) => ({ value: marker }));
  return start.attributes;
}
