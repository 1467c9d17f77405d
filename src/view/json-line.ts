// Reads spanlog's own JSON line. What an earlier release wrote must go on opening here: see docs/formats.md.
import { isObject } from "../config/check.js";
import { ERROR, severityOf } from "../record/levels.js";
import { type Attributes, type Entry, namespaceOf } from "./model.js";
import { idAt, textAt } from "./otlp-json.js";

const objectsIn = (list: unknown): Attributes[] => (Array.isArray(list) ? list.filter(isObject) : []) as Attributes[];
const attributesOf = ({ attributes }: Attributes): Attributes => (isObject(attributes) ? attributes : {});

/** Nothing, if it is not such a line. The line names no service, so `source` stands in unless a field does. */
export function readJsonLine(json: unknown, source: string): Entry | undefined {
  if (!isObject(json)) return undefined;
  const { time: iso, level, name, msg, trace_id, span_id, trace_flags: _, ...fields } = json as Attributes;
  const time = Date.parse(textAt(iso));
  if (Number.isNaN(time) || typeof level !== "string" || typeof name !== "string" || typeof msg !== "string")
    return undefined;
  const [traceId, spanId] = [idAt(trace_id, 32), idAt(span_id, 16)];
  const service = textAt(fields["service.name"] ?? fields.service) || source;
  const common = { name, namespace: namespaceOf(name), service, resource: {} };

  if (level !== "span") {
    const severity = severityOf(level) ?? 0;
    const failed = severity >= ERROR;
    return { type: "log", ...common, time, traceId, spanId, level, severity, failed, message: msg, attributes: fields };
  }
  const { duration, parent_id, span_kind, span_status, span_error, span_events, span_links, ...attributes } = fields;
  if (!traceId || !spanId || typeof duration !== "number" || !(duration >= 0 && duration <= time)) return undefined;
  return {
    type: "span",
    ...common,
    // The line is written when the span ends.
    time: time - duration,
    duration,
    traceId,
    spanId,
    parentId: idAt(parent_id, 16),
    kind: textAt(span_kind) || "internal",
    failed: span_status === "error",
    statusMessage: textAt(span_error),
    attributes,
    events: objectsIn(span_events).map((event) => ({
      name: textAt(event.name),
      time: Date.parse(textAt(event.time)) || time,
      attributes: attributesOf(event),
    })),
    links: objectsIn(span_links).map((link) => ({
      traceId: idAt(link.trace_id, 32) ?? "",
      spanId: idAt(link.span_id, 16) ?? "",
      attributes: attributesOf(link),
    })),
  };
}
