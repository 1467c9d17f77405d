// spanlog's own JSON line. What an earlier release wrote must go on opening here: see docs/output.md.
import { isObject } from "../../../core/config/check.js";
import { ERROR } from "../../../core/record/levels.js";
import { LOG_KEYS, SPAN_KEYS } from "../../../output/format/json.js";
import { type Attributes, type Json, namespaceOf, severityNamed } from "../store/model.js";
import { millisecondsIn } from "../store/search.js";
import { PRINTED_KEYS, RESOURCE, SCOPE, SEVERITY } from "../terminal/json-lines.js";
import {
  BAD_IDS,
  type Found,
  idAt,
  NO_RESOURCE,
  type Node,
  namespaceFor,
  objectsIn,
  parseTime,
  skip,
  textAt,
  traceIdAt,
  without,
} from "./values.js";

const OWN_KEYS = { log: LOG_KEYS, span: SPAN_KEYS };

const attributesOf = ({ attributes }: Attributes): Attributes => (isObject(attributes) ? attributes : {});

const timeAt = (iso: unknown): number => parseTime(textAt(iso));

/** Other loggers can write these four alike. Their time, the name of their trace id or pino's `pid` gives them away. */
export function isJsonLine(json: Node): boolean {
  const { time, level, name, msg } = json;
  const isAlike =
    typeof time === "string" && typeof level === "string" && typeof name === "string" && typeof msg === "string";
  if (!isAlike || level === "span" || isObject(json[RESOURCE])) return isAlike;
  if (/^\d+$/.test(level)) return false;
  if (!time.endsWith("Z") || (("traceId" in json || "traceID" in json) && !("trace_id" in json))) return false;
  return !("pid" in json && "hostname" in json && Object.keys(json)[0] !== "time");
}

/** Only a line that the viewer printed has a resource. In any other, `source` names the service unless a field does. */
export function readJsonLine(json: Node, source: string): Found {
  const {
    time: iso,
    level,
    name,
    msg,
    trace_id,
    span_id,
  } = json as Attributes & Record<"level" | "name" | "msg", string>;
  const isPrinted = isObject(json[RESOURCE]);
  const keys = isPrinted ? PRINTED_KEYS : OWN_KEYS;
  const attributes = without(json, level === "span" ? keys.span : keys.log);
  const time = timeAt(iso);
  const [traceId, spanId] = [traceIdAt(trace_id), idAt(span_id, 16)];
  const resource = isPrinted ? (json[RESOURCE] as Attributes) : NO_RESOURCE;
  const service =
    textAt(isPrinted ? resource["service.name"] : (attributes["service.name"] ?? attributes.service)) || source;
  const scope = isPrinted ? textAt(json[SCOPE]) : "";
  const namespace = scope ? namespaceOf(scope, name) : namespaceFor(name);

  if (level !== "span") {
    const given = json[SEVERITY];
    const severity = isPrinted && typeof given === "number" ? given : severityNamed(level);
    const failed = severity >= ERROR;
    return {
      type: "log",
      name,
      namespace,
      service,
      resource,
      time,
      traceId,
      spanId,
      level,
      severity,
      failed,
      message: msg,
      attributes,
    };
  }
  const duration = millisecondsIn(json.duration as Json);
  const { parent_id, span_kind, span_status, span_error, span_events, span_links } = json;
  if (!traceId || !spanId) return BAD_IDS;
  if (!(duration >= 0 && duration <= time)) return skip("span", "a span needs a time and a duration");
  return {
    type: "span",
    name,
    scope,
    namespace,
    service,
    resource,
    // The line is written when the span ends.
    time: Math.round(time * 1000 - duration * 1000) / 1000,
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
      time: timeAt(event.time) || time,
      attributes: attributesOf(event),
    })),
    links: objectsIn(span_links).map((link) => ({
      traceId: idAt(link.trace_id, 32) ?? "",
      spanId: idAt(link.span_id, 16) ?? "",
      attributes: attributesOf(link),
    })),
  };
}
