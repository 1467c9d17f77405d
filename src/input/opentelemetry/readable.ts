// Records in the shapes that the official SDK gives its exporters and processors.
import type { SpanContext } from "@opentelemetry/api";
import { isDetecting, whenDetected } from "../../core/config/detectors.js";
import { resource, resourceSchemaUrl } from "../../core/config/resource.js";
import { perSettings, settings } from "../../core/config/settings.js";
import { parseTraceState } from "../../core/context/tracestate.js";
import { remembered } from "../../core/helpers/remembered.js";
import { toHrTime } from "../../core/record/clock.js";
import { textOf } from "../../core/record/errors.js";
import {
  type ExactTime,
  type LogRecord,
  SAMPLED,
  type Scope,
  type SpanRecord,
  type Value,
  type Values,
} from "../../core/record/types.js";
import { isValues, mapValues } from "../../core/record/values.js";
import { exportedLog } from "../../output/otlp/log-attributes.js";

/** The official encoders refuse a bigint. */
function official(value: Value): Value {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (Array.isArray(value)) return value.map(official);
  return isValues(value) ? mapValues(value, official) : value;
}

function resourceOf(attributes: Values) {
  return {
    attributes,
    schemaUrl: resourceSchemaUrl(),
    getRawAttributes: () => Object.entries(attributes),
    merge: (other: { attributes: Values } | null): object => resourceOf({ ...attributes, ...other?.attributes }),
  };
}

// Exporters group records by the identity of their resource and scope.
const presentResource = /* @__PURE__ */ perSettings(() => resourceOf(official(resource()) as Values));

/** Follows the settings. Official processors and readers wait for its attributes while detectors are running. */
export const liveResource = {
  get attributes() {
    return presentResource().attributes;
  },
  get schemaUrl() {
    return presentResource().schemaUrl;
  },
  get asyncAttributesPending() {
    return isDetecting();
  },
  waitForAsyncAttributes: whenDetected,
  getRawAttributes: () => presentResource().getRawAttributes(),
  merge: (other: { attributes: Values } | null) => presentResource().merge(other),
};

const sharedResource = /* @__PURE__ */ perSettings(() => (isDetecting() ? liveResource : presentResource()));
const namedScope = /* @__PURE__ */ remembered((name): Scope => ({ name }));
const sharedScope = (scope: Scope): Scope => (Object.keys(scope).length === 1 ? namedScope(scope.name) : scope);

function contextOf(traceId: string, spanId: string, traceFlags: number, state?: string, isRemote = false): SpanContext {
  const traceState = state ? parseTraceState(state) : undefined;
  // Without the flag for a random id, which Jaeger's exporter takes for its debug flag.
  return { traceId, spanId, traceFlags: traceFlags & SAMPLED, isRemote, ...(traceState && { traceState }) };
}

function between([startSeconds, startNanos]: ExactTime, [seconds, nanos]: ExactTime): ExactTime {
  return nanos < startNanos
    ? [seconds - startSeconds - 1, nanos - startNanos + 1e9]
    : [seconds - startSeconds, nanos - startNanos];
}

export function readableSpan(span: SpanRecord) {
  const { traceId, traceFlags, traceState, parentId } = span;
  const [startTime, endTime] = [
    toHrTime(span.startTime, span.exactStartTime),
    toHrTime(span.endTime, span.exactEndTime),
  ];
  return {
    name: span.name,
    kind: span.kind,
    spanContext: () => contextOf(traceId, span.spanId, traceFlags, traceState),
    parentSpanContext:
      parentId === null ? undefined : contextOf(traceId, parentId, traceFlags, traceState, span.remoteParent),
    startTime,
    endTime,
    duration: between(startTime, endTime),
    ended: true,
    status: { ...span.status },
    attributes: official(span.attributes),
    events: span.events.map(({ name, time, exactTime, attributes, droppedAttributes }) => ({
      name,
      time: toHrTime(time, exactTime),
      attributes: official(attributes),
      droppedAttributesCount: droppedAttributes,
    })),
    links: span.links.map((link) => ({
      context: contextOf(link.traceId, link.spanId, link.traceFlags, link.traceState, link.remote),
      attributes: official(link.attributes),
      droppedAttributesCount: link.droppedAttributes,
    })),
    droppedAttributesCount: span.droppedAttributes,
    droppedEventsCount: span.droppedEvents,
    droppedLinksCount: span.droppedLinks,
    resource: sharedResource(),
    instrumentationScope: sharedScope(span.scope),
    // As SDK 1 names them.
    instrumentationLibrary: sharedScope(span.scope),
    parentSpanId: parentId ?? undefined,
  };
}

export function readableLog(log: LogRecord) {
  const { severityText, body, attributes, dropped } = exportedLog(log, settings().limits);
  return {
    hrTime: toHrTime(log.time, log.exactTime),
    hrTimeObserved: toHrTime(log.observedTime ?? log.time, log.exactObservedTime),
    spanContext: log.traceId && log.spanId ? contextOf(log.traceId, log.spanId, log.traceFlags) : undefined,
    severityNumber: log.severity,
    severityText,
    body: body === undefined ? undefined : official(body),
    eventName: log.eventName,
    attributes: official(attributes) as Values,
    droppedAttributesCount: dropped,
    resource: sharedResource(),
    instrumentationScope: sharedScope(log.scope),
  };
}

/** A member of one of these as text, to tell whether a processor has changed it. */
export function contentOf(member: unknown): string | undefined {
  try {
    return textOf(member as Value);
  } catch {
    return undefined; // The processor has made a cycle.
  }
}
