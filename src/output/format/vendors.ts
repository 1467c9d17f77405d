// JSON lines in the shapes that Elastic and Google Cloud index.
import { readVariable } from "#platform";
import { resource } from "../../core/config/resource.js";
import { type ErrorValue, errorKey, fullStack } from "../../core/record/errors.js";
import { ERROR, INFO, levelOf } from "../../core/record/levels.js";
import {
  type AnyRecord,
  type LogRecord,
  SAMPLED,
  STATUS_ERROR,
  type Value,
  type Values,
} from "../../core/record/types.js";
import { durationText, isoTime, members, spanHeading, toJson } from "./json.js";

type Heading = Record<string, Value | undefined>;
type Entry = Pick<LogRecord, "time" | "level" | "severity" | "message" | "fields" | "caller">;

/** Neither format knows spans, so a span becomes a log entry. */
function entryOf(record: AnyRecord): Entry {
  if (record.type === "log") return record;
  const severity = record.status.code === STATUS_ERROR ? ERROR : INFO;
  const details = Object.entries(spanHeading(record)).filter(([key]) => /^(span_(?!id)|parent_id)/.test(key));
  return {
    time: record.endTime,
    level: levelOf(severity),
    severity,
    message: `${record.name} ${durationText(record.duration)}`,
    fields: { ...record.attributes, ...Object.fromEntries(details) },
  };
}

/** A key of the heading is reserved even on lines that leave it out, so a field can never pass for it. */
function line(heading: Heading, fields: Values, alsoReserved: string[] = []): string {
  const present = Object.fromEntries(Object.entries(heading).filter(([, value]) => value !== undefined)) as Values;
  return `${toJson(present).slice(0, -1)}${members(fields, new Set([...Object.keys(heading), ...alsoReserved]))}}`;
}

export function formatEcs(record: AnyRecord): string {
  const entry = entryOf(record);
  const key = errorKey(entry.fields);
  const fields = { ...entry.fields };
  let error: Values | undefined;
  if (key !== undefined) {
    const { stack: _, ...rest } = fields[key] as ErrorValue;
    error = { ...rest, stack_trace: fullStack(fields[key] as ErrorValue) };
    delete fields[key];
  }
  const service = resource();
  const defaults: Heading = {
    "service.version": service["service.version"],
    "service.environment": service["deployment.environment.name"] ?? service["deployment.environment"],
    "service.node.name": service["service.instance.id"],
    "event.dataset": service["service.name"],
  };
  for (const [name, value] of Object.entries(defaults)) if (value !== undefined) fields[name] ??= value;
  const heading: Heading = {
    "@timestamp": isoTime(entry.time),
    "log.level": entry.level,
    message: entry.message,
    "ecs.version": "8.11.0",
    "log.logger": record.name,
    "log.origin.file.name": entry.caller?.file,
    "log.origin.file.line": entry.caller?.line,
    "service.name": service["service.name"],
    "trace.id": record.traceId,
    "span.id": record.spanId,
    "event.duration": record.type === "span" ? Math.round(record.duration * 1e6) : undefined,
    error,
  };
  // Elasticsearch reads `a.b` as an object `a`, and rejects a line that also has a plain value named `a`.
  const objects = ["log", "ecs", "service", "trace", "span", "event"];
  return line(
    heading,
    fields,
    objects.filter((name) => typeof fields[name] !== "object"),
  );
}

const GCP_SEVERITIES = {
  trace: "DEBUG",
  debug: "DEBUG",
  info: "INFO",
  warn: "WARNING",
  error: "ERROR",
  fatal: "CRITICAL",
};

export function formatGcp(record: AnyRecord): string {
  const entry = entryOf(record);
  const { traceId } = record;
  const project = readVariable("GOOGLE_CLOUD_PROJECT") || readVariable("GCLOUD_PROJECT");
  const key = errorKey(entry.fields);
  const heading: Heading = {
    time: isoTime(entry.time),
    severity: entry.severity > INFO && entry.severity < 13 ? "NOTICE" : GCP_SEVERITIES[levelOf(entry.severity)],
    message: entry.message,
    logger: record.name,
    duration_ms: record.type === "span" ? record.duration : undefined,
    "logging.googleapis.com/trace": traceId && project ? `projects/${project}/traces/${traceId}` : traceId,
    "logging.googleapis.com/spanId": record.spanId,
    "logging.googleapis.com/trace_sampled": traceId && (record.traceFlags & SAMPLED) !== 0,
    "logging.googleapis.com/sourceLocation": entry.caller && { file: entry.caller.file, line: `${entry.caller.line}` },
    // Error Reporting looks for this key.
    stack_trace: key === undefined ? undefined : fullStack(entry.fields[key] as ErrorValue),
  };
  return line(heading, entry.fields, ["timestamp"]);
}
