// Mocks of Loki, Tempo and Mimir, written from their documents: their default limits, their replies, and what becomes of
// the rest of a request. None of the three is ever run.
import { startCollector } from "./collector.js";

const [KB, MB, HOUR] = [1024, 1024 * 1024, 3_600_000];

const LOKI_DEFAULTS = {
  max_line_size: 256_000,
  max_structured_metadata_size: 64_000,
  max_structured_metadata_entries_count: 128,
  ingestion_rate_mb: 4,
  ingestion_burst_size_mb: 6,
};
const INDEXED = ["service.name", "service.namespace", "service.instance.id", "deployment.environment.name"];

const sizeOf = (limit) =>
  typeof limit === "number" ? limit : Number.parseInt(limit, 10) * (/KB/.test(limit) ? KB : MB);
const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value ?? ""));

/** A map becomes one entry for each leaf, and a list becomes text. */
const flattened = (values, prefix = "") =>
  Object.entries(values).flatMap(([key, value]) => {
    const name = prefix + key.replace(/\W/g, "_");
    if (value === undefined) return [];
    return value?.constructor === Object ? flattened(value, `${name}_`) : [[name, asText(value)]];
  });

function entryOf(log) {
  const part = (isIndexed) => Object.entries(log.resource).filter(([key]) => INDEXED.includes(key) === isIndexed);
  const labels = Object.fromEntries(flattened(Object.fromEntries(part(true))));
  const metadata = flattened({
    ...Object.fromEntries(part(false)),
    ...log.attributes,
    scope_name: log.scope.name,
    trace_id: log.traceId || undefined,
    span_id: log.spanId || undefined,
    severity_text: log.severityText,
    severity_number: log.severityNumber,
    observed_timestamp: String(log.observedTimeUnixNano),
    flags: log.flags,
  });
  const stream = `{${Object.entries(labels)
    .map(([name, value]) => `${name}="${value}"`)
    .join(", ")}}`;
  const [line, time] = [asText(log.body), Number(log.timeUnixNano) / 1e6];
  return {
    stream,
    labels,
    line,
    time,
    metadata: Object.fromEntries(metadata),
    size: Buffer.byteLength(metadata.flat().join("")),
  };
}

function faultOf({ stream, line, time, metadata, size }, limits) {
  const [count, length] = [Object.keys(metadata).length, Buffer.byteLength(line)];
  const see = (setting) => `Please see limits_config.${setting} or contact your Loki administrator to increase it`;
  if (time < Date.now() - 168 * HOUR)
    return `entry for stream '${stream}' has timestamp too old: ${new Date(time).toISOString()}`;
  if (length > sizeOf(limits.max_line_size))
    return `max entry size '${limits.max_line_size}' bytes exceeded for stream '${stream}' while adding an entry with length '${length}' bytes`;
  if (size > sizeOf(limits.max_structured_metadata_size))
    return `stream '${stream}' has structured metadata too large: '${size}' bytes. ${see("max_structured_metadata_size")}`;
  if (count > limits.max_structured_metadata_entries_count)
    return `stream '${stream}' has too many structured metadata labels: '${count}'. ${see("max_structured_metadata_entries_count")}`;
}

const answer = (response, status, message) => response.writeHead(status, { "content-type": "text/plain" }).end(message);

/** `entries` are those that it has kept. It does not drop a copy, as Loki may, so that a test sees what is sent twice. */
export async function startLokiMock(given) {
  const limits = { ...LOKI_DEFAULTS, ...given };
  const [entries, newest] = [[], new Map()];

  function intercept({ signal, records }, response) {
    if (signal !== "logs") return answer(response, 404, "");
    const [faults, valid] = [new Map(), []];
    for (const entry of records.map(entryOf)) {
      const fault = faultOf(entry, limits);
      if (fault) faults.set(fault, (faults.get(fault) ?? 0) + 1);
      else valid.push(entry);
    }
    const bytes = valid.reduce((sum, { line, size }) => sum + Buffer.byteLength(line) + size, 0);
    if (bytes > limits.ingestion_burst_size_mb * MB) {
      const limit = `limit: ${limits.ingestion_rate_mb * MB} bytes/sec`;
      return answer(
        response,
        429,
        `ingestion rate limit exceeded for user fake (${limit}) while attempting to ingest '${valid.length}' lines totaling '${bytes}' bytes`,
      );
    }
    const behind = valid.filter((entry) => {
      if (entry.time < (newest.get(entry.stream) ?? 0) - HOUR) return true;
      newest.set(entry.stream, Math.max(entry.time, newest.get(entry.stream) ?? 0));
      entries.push(entry);
      return false;
    });
    if (behind.length > 0)
      return answer(
        response,
        400,
        `entry too far behind, user 'fake', total ignored: ${behind.length} out of ${valid.length}`,
      );
    const told = [...faults].map(([fault, count]) => (count > 1 ? `${count} errors like: ${fault}` : fault)).join("; ");
    return answer(response, told ? 400 : 204, told);
  }

  return { ...(await startCollector({ intercept })), entries };
}

/** It cuts long values without a word, and turns a request away whole if that is larger than its burst. */
export async function startTempoMock({ max_attribute_bytes = 2048, burst_size_bytes = 20e6 } = {}) {
  function intercept({ bytes, records }, response) {
    if (bytes.length > burst_size_bytes)
      return answer(
        response,
        429,
        `RATE_LIMITED: batch size (${bytes.length} bytes) exceeds ingestion limit (burst: ${burst_size_bytes} bytes)`,
      );
    for (const { attributes } of records.flatMap((span) => [span, ...(span.events ?? [])]))
      for (const key in attributes)
        if (typeof attributes[key] === "string") attributes[key] = attributes[key].slice(0, max_attribute_bytes);
  }
  return startCollector({ intercept });
}

/** A series is known by its job and its instance, and a counter that falls looks like a restart. Needs OTLP/JSON. */
export async function startMimirMock() {
  const series = new Map();
  function intercept({ signal, records }) {
    for (const { name, resource, points } of signal === "metrics" ? records : [])
      for (const point of points)
        series.set([name, resource["service.name"], resource["service.instance.id"]].join(), point.asDouble);
  }
  return { ...(await startCollector({ intercept })), series };
}
