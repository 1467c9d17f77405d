// Reads an export request in the shape of OTLP/JSON. Nothing about its content is trusted.
import { isObject } from "../config/check.js";
import { SPAN_KINDS } from "../format/json.js";
import { isHex } from "../record/ids.js";
import { ERROR, levelOf, severityOf } from "../record/levels.js";
import { type Attributes, type Entry, type Json, namespaceOf, type ViewLog, type ViewSpan } from "./model.js";

type Node = Record<string, unknown>;

/** Of a value's arrays and maps. `limits.depth` allows 100. */
const MOST_DEPTH = 104;

function objectAt(value: unknown, what: string): Node {
  if (value === undefined || value === null || isObject(value)) return value ?? {};
  throw new TypeError(`${what} is not an object`);
}

function listAt(holder: Node, key: string): Node[] {
  const list = holder[key] ?? [];
  if (!Array.isArray(list)) throw new TypeError(`${key} is not a list`);
  return list.map((item) => objectAt(item, `an item of ${key}`));
}

export const textAt = (value: unknown): string => (typeof value === "string" ? value : "");

export function idAt(value: unknown, digits: number): string | undefined {
  return isHex(value, digits) && /[^0]/.test(value) ? value.toLowerCase() : undefined;
}

function timeAt(nanos: unknown): number {
  const ms = typeof nanos === "string" || typeof nanos === "number" ? Number(nanos) / 1e6 : 0;
  return ms > 0 && ms < 2e13 ? ms : 0;
}

/** A number that JSON would round or lose stays text. */
function numberAt(given: unknown, isExact: (value: number) => boolean): Json {
  if (typeof given !== "string" && typeof given !== "number") return null;
  return isExact(Number(given)) ? Number(given) : String(given);
}

function valueAt(given: unknown, depth: number): Json {
  if (depth > MOST_DEPTH) throw new RangeError(`a value is nested more than ${MOST_DEPTH} deep`);
  const { stringValue, boolValue, intValue, doubleValue, arrayValue, kvlistValue, bytesValue } = objectAt(
    given,
    "a value",
  );
  if (arrayValue) return listAt(objectAt(arrayValue, "arrayValue"), "values").map((item) => valueAt(item, depth + 1));
  if (kvlistValue) return attributesAt(objectAt(kvlistValue, "kvlistValue"), "values", depth + 1);
  if (typeof stringValue === "string" || typeof bytesValue === "string")
    return textAt(stringValue) || textAt(bytesValue);
  if (typeof boolValue === "boolean") return boolValue;
  return numberAt(intValue, Number.isSafeInteger) ?? numberAt(doubleValue, Number.isFinite);
}

const attributesAt = (holder: Node, key = "attributes", depth = 0): Attributes =>
  Object.fromEntries(listAt(holder, key).map((pair) => [textAt(pair.key), valueAt(pair.value, depth)]));

interface Origin {
  service: string;
  resource: Attributes;
}

/** The specification asks for numbers, but protobuf's own JSON has names. */
const kindAt = (kind: unknown): string =>
  (typeof kind === "number"
    ? SPAN_KINDS[kind - 1]
    : SPAN_KINDS.find((name) => kind === `SPAN_KIND_${name.toUpperCase()}`)) ?? "internal";

function spanAt(span: Node, scope: string, origin: Origin): ViewSpan | undefined {
  const [traceId, spanId] = [idAt(span.traceId, 32), idAt(span.spanId, 16)];
  if (!traceId || !spanId) return undefined;
  const status = objectAt(span.status, "status");
  const [name, end] = [textAt(span.name), timeAt(span.endTimeUnixNano)];
  const time = timeAt(span.startTimeUnixNano) || end;
  return {
    type: "span",
    ...origin,
    traceId,
    spanId,
    parentId: idAt(span.parentSpanId, 16),
    name,
    namespace: namespaceOf(scope, name),
    time,
    duration: Math.max(end - time, 0),
    kind: kindAt(span.kind),
    failed: status.code === 2 || status.code === "STATUS_CODE_ERROR",
    statusMessage: textAt(status.message),
    attributes: attributesAt(span),
    events: listAt(span, "events").map((event) => ({
      name: textAt(event.name),
      time: timeAt(event.timeUnixNano) || time,
      attributes: attributesAt(event),
    })),
    links: listAt(span, "links").map((link) => ({
      traceId: idAt(link.traceId, 32) ?? "",
      spanId: idAt(link.spanId, 16) ?? "",
      attributes: attributesAt(link),
    })),
  };
}

function logAt(log: Node, scope: string, origin: Origin): ViewLog {
  const level = textAt(log.severityText).toLowerCase();
  const { severityNumber: given } = log;
  const severity = typeof given === "number" && given >= 1 && given <= 24 ? given : (severityOf(level) ?? 0);
  const body = valueAt(log.body, 0) ?? textAt(log.eventName);
  return {
    type: "log",
    ...origin,
    traceId: idAt(log.traceId, 32),
    spanId: idAt(log.spanId, 16),
    name: scope,
    namespace: namespaceOf(scope),
    time: timeAt(log.timeUnixNano) || timeAt(log.observedTimeUnixNano),
    level: level || levelOf(severity),
    severity,
    failed: severity >= ERROR,
    message: typeof body === "string" ? body : JSON.stringify(body),
    attributes: attributesAt(log),
  };
}

export const isExportRequest = (json: unknown): boolean =>
  isObject(json) && ("resourceSpans" in json || "resourceLogs" in json);

/** Throws if the request is malformed. `rejected` counts the spans that have no valid ids. */
export function readRequest(json: unknown): { entries: Entry[]; rejected: number } {
  const request = objectAt(json, "the request");
  const read = (signal: string, records: string, recordAt: typeof spanAt | typeof logAt) =>
    listAt(request, `resource${signal}`).flatMap((group) => {
      const resource = attributesAt(objectAt(group.resource, "resource"));
      const origin = { resource, service: textAt(resource["service.name"]) };
      return listAt(group, `scope${signal}`).flatMap((scoped) => {
        const scope = textAt(objectAt(scoped.scope, "scope").name);
        return listAt(scoped, records).map((record): Entry | undefined => recordAt(record, scope, origin));
      });
    });
  const all = [...read("Spans", "spans", spanAt), ...read("Logs", "logRecords", logAt)];
  const entries = all.filter((entry) => entry !== undefined);
  return { entries, rejected: all.length - entries.length };
}

/** An array or map of a value takes up to four levels of JSON. */
const MOST_JSON_DEPTH = MOST_DEPTH * 4 + 16;

/** Refuses deep nesting before parsing it, so that nothing which walks the result can run out of stack. */
export function parseJson(text: string): unknown {
  let depth = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') inString = !inString;
    else if (inString) index += character === "\\" ? 1 : 0;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MOST_JSON_DEPTH) {
      throw new RangeError(`the JSON is nested more than ${MOST_JSON_DEPTH} deep`);
    }
  }
  return JSON.parse(text);
}
