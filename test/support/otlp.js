// Decodes OTLP from proto/, sharing no code with the package.
import { join } from "node:path";
import protobuf from "protobufjs";
import { ROOT } from "./child.js";

protobuf.util.recursionLimit = protobuf.Reader.recursionLimit = 400;
const root = new protobuf.Root();
root.resolvePath = (_, path) => (path.startsWith("google/protobuf") ? path : join(ROOT, "proto", path));
root.loadSync([
  "opentelemetry/proto/collector/trace/v1/trace_service.proto",
  "opentelemetry/proto/collector/logs/v1/logs_service.proto",
  "google/rpc/status.proto",
]);

export const encode = (type, message) =>
  root.lookupType(type).encode(root.lookupType(type).fromObject(message)).finish();

export function decode(type, bytes) {
  const message = root.lookupType(type);
  return message.toObject(message.decode(bytes), { longs: String, json: true });
}

export function plainValue(any = {}) {
  if (any.arrayValue) return (any.arrayValue.values ?? []).map(plainValue);
  if (any.kvlistValue) return plainAttributes(any.kvlistValue.values);
  if ("intValue" in any)
    return Number.isSafeInteger(Number(any.intValue)) ? Number(any.intValue) : BigInt(any.intValue);
  if ("doubleValue" in any) return Number(any.doubleValue);
  if ("bytesValue" in any) return new Uint8Array(Buffer.from(any.bytesValue, "base64"));
  return any.stringValue ?? any.boolValue ?? null;
}

export const plainAttributes = (list = []) =>
  Object.fromEntries(list.map(({ key = "", value }) => [key, plainValue(value)]));

function plain(item) {
  const result = { ...item, attributes: plainAttributes(item.attributes) };
  for (const key of ["traceId", "spanId", "parentSpanId"]) {
    if (item[key] instanceof Uint8Array) result[key] = Buffer.from(item[key]).toString("hex");
  }
  for (const key of ["events", "links"]) if (item[key]) result[key] = item[key].map(plain);
  if (item.body) result.body = plainValue(item.body);
  return result;
}

/** The records of a request, decoded or in OTLP/JSON, each with its scope and resource. */
export const recordsOf = (request) =>
  (request.resourceSpans ?? request.resourceLogs ?? []).flatMap(
    ({ resource, schemaUrl: resourceSchemaUrl, scopeSpans, scopeLogs }) =>
      (scopeSpans ?? scopeLogs).flatMap(({ scope, schemaUrl, spans, logRecords }) => {
        const origin = {
          scope: plain(scope ?? {}),
          schemaUrl,
          resource: plainAttributes(resource?.attributes),
          resourceSchemaUrl,
        };
        return (spans ?? logRecords).map((record) => ({ ...plain(record), ...origin }));
      }),
  );

/** The metrics of a request in OTLP/JSON, each with its points. */
export const metricsOf = ({ resourceMetrics }) =>
  resourceMetrics.flatMap(({ resource, scopeMetrics }) =>
    scopeMetrics.flatMap(({ metrics }) =>
      metrics.map(({ name, unit, histogram, sum, gauge }) => {
        const { dataPoints, aggregationTemporality: temporality } = histogram ?? sum ?? gauge;
        return {
          name,
          unit,
          temporality,
          points: dataPoints.map(plain),
          resource: plainAttributes(resource.attributes),
        };
      }),
    ),
  );
