// What Loki, Tempo and Mimir mean by their refusals, as their documents describe them. A Collector passes the text on.

/** Mimir names its own settings. */
const CURES: [said: RegExp, cure: string][] = [
  [/structured metadata too large/, "raise Loki's max_structured_metadata_size, or lower limits.recordBytes"],
  [/too many structured metadata/, "raise Loki's max_structured_metadata_entries_count, or lower limits.logAttributes"],
  [/max entry size/i, "raise Loki's max_line_size, or lower limits.recordBytes"],
  [/timestamp too old/, "raise Loki's reject_old_samples_max_age"],
  [/timestamp too new/, "check the clock, or raise Loki's creation_grace_period"],
  [/entry too far behind/, "give each process its own service.instance.id, or raise Loki's max_chunk_age"],
  [/includes structured metadata/, "turn on Loki's allow_structured_metadata"],
  [/ingestion rate limit exceeded/i, "raise Loki's ingestion_rate_mb and ingestion_burst_size_mb"],
  [/per stream rate limit/i, "raise Loki's per_stream_rate_limit"],
  [/active stream limit/, "raise Loki's max_global_streams_per_user"],
  [/RATE_LIMITED/, "raise Tempo's rate_limit_bytes and burst_size_bytes, and set retry_after_on_resource_exhausted"],
  [/TRACE_TOO_LARGE/, "raise Tempo's max_bytes_per_trace"],
  [/LIVE_TRACES_EXCEEDED/, "raise Tempo's max_traces_per_user"],
];

export const cureFor = (message: string): string | undefined =>
  CURES.flatMap(([said, cure]) => (said.test(message) ? cure : [])).join("; ") || undefined;

/** The request as a whole, and not one of its records. */
export const isRequestTooLarge = (message: string): boolean =>
  /\b(request|body|message|payload|entity|batch)( size)?( is)? (too large|larger than)/i.test(message);

/** A request that is larger than a rate limit's whole allowance would be turned away for ever. */
export function exceedsAllowance(message: string): boolean {
  const [, limit, size] = /limit: (\d+) bytes\/sec.*totaling '?(\d+)/.exec(message) ?? [];
  return Number(size) > Number(limit) || /batch size .* exceeds ingestion limit/.test(message);
}

const ONE_ENTRY = /structured metadata too large|too many structured metadata|max entry size|timestamp too (old|new)/i;

/** Loki keeps the rest of a request, and lists the entries that it has dropped. Gives their number, if it can be read. */
export function refusedCount(message: string): number | undefined {
  const [, ignored] = /total ignored: (\d+) out of/.exec(message) ?? [];
  if (ignored) return Number(ignored);
  const causes = message.split(/; (?=\d+ errors like|stream |entry |max entry)/i);
  if (!causes.every((cause) => ONE_ENTRY.test(cause))) return undefined;
  return causes.reduce((sum, cause) => sum + Number(/(\d+) errors like/.exec(cause)?.[1] ?? 1), 0);
}
