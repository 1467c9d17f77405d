// What a reply, or the lack of one, means by the OTLP rules, and the usual cause of each failure.
import { reasonOf } from "../../core/helpers/text.js";
import type { Outcome } from "../delivery/queue-types.js";
import { LONGEST_WAIT_MS, retryAfter } from "../delivery/retry-after.js";
import { readBody } from "./reply-body.js";
import type { HeaderValues, Reply, Target } from "./types.js";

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

export const MOST_REPLY_BYTES = 4 * 1024 * 1024;

/** HTTP's four; and gRPC's CANCELLED, DEADLINE_EXCEEDED, ABORTED, OUT_OF_RANGE, UNAVAILABLE and DATA_LOSS. */
export const isRetryable = (status: number): boolean => [429, 502, 503, 504, 1, 4, 10, 11, 14, 15].includes(status);

const SHOWN_CHARACTERS = 300;
/** By this status of success, Loki says that it has dropped everything. */
const BLOCKED = 260;

const TOKEN_HINT = "is a token missing or wrong? See OTEL_EXPORTER_OTLP_HEADERS";
const portHint = ({ protocol }: Target): string =>
  protocol === "grpc"
    ? "does this port speak gRPC? OTLP/HTTP is usually on 4318, and gRPC on 4317"
    : "does this port speak OTLP/HTTP? That is usually on 4318; gRPC, on 4317, needs OTEL_EXPORTER_OTLP_PROTOCOL=grpc";

const explained = (what: string, said: string, hint?: string): string =>
  `${what}${said ? ` ${JSON.stringify(said.slice(0, SHOWN_CHARACTERS))}` : ""}${hint ? ` (${hint})` : ""}`;

/** Servers quote the token that they refuse. */
function withoutSecrets(message: string, headers: HeaderValues): string {
  const secrets = Object.values(headers).flatMap((value) => [value, value.split(" ").pop() ?? ""]);
  const hidden = secrets.reduce(
    (text, secret) => (secret.length < 4 ? text : text.replaceAll(secret, "[REDACTED]")),
    message,
  );
  return hidden.replace(/\s+/g, " ").trim();
}

const hasPathTwice = ({ url }: Target): boolean => /\/v1\/(traces|logs|metrics)\/v1\//.test(url);

function httpHint(target: Target, status: number): string | undefined {
  if (status === 401 || status === 403) return TOKEN_HINT;
  if (status === BLOCKED) return "Loki has blocked this tenant's ingestion";
  if (status === 407) return "the proxy wants credentials, which go in its URL";
  if (target.protocol === "grpc" || status === 415 || status === 505) return portHint(target);
  if (hasPathTwice(target)) return "remove /v1/traces or /v1/logs from the endpoint: they are added to it";
  if (status === 404 || status === 405)
    return "is the path right? Only a general endpoint gains /v1/traces and /v1/logs";
  return status >= 300 && status < 400 ? "redirects are not followed; use the final address" : undefined;
}

const retry = (reason: string, message: string, after: number | undefined): Outcome => ({
  kind: "retry",
  reason,
  after,
  needsSplit: exceedsAllowance(message) || isRequestTooLarge(message),
});

const tooLarge = (reason: string): Outcome => ({ kind: "too large", reason: `${reason} (lower limits.recordBytes)` });

/** A server may refuse a request and yet keep most of it. */
const refusal = (reason: string, message: string): Outcome => ({
  kind: "refused",
  reason,
  mayBePartial: true,
  named: refusedCount(message),
});

function httpFailure(target: Target, reply: Reply, status: number, message: string): Outcome {
  if (status === 404 && target.signal !== "spans" && target.protocol !== "grpc" && !hasPathTwice(target)) {
    const advice =
      target.signal === "logs"
        ? "a span's later logs still go as its events, though from an otlpSink only with logsAsEvents"
        : "see OTEL_METRICS_EXPORTER";
    return { kind: "unsupported", reason: `HTTP 404; ${advice}` };
  }
  const hint = httpHint(target, status);
  const reason = explained(`HTTP ${status}`, message, hint ?? cureFor(message));
  if (isRetryable(status)) return retry(reason, message, retryAfter(reply.retryAfter));
  // Collectors have also answered an oversized body with 400.
  if (status === 413 || isRequestTooLarge(message)) return tooLarge(reason);
  return hint ? { kind: "refused", reason, isOfRoute: true } : refusal(reason, message);
}

const RESOURCE_EXHAUSTED = 8;
const UNIMPLEMENTED = 12;
/** PERMISSION_DENIED and UNAUTHENTICATED. */
const NEEDS_TOKEN = [7, 16];

function grpcFailure(target: Target, code: number, message: string, delay: number | undefined): Outcome {
  const reason = explained(`gRPC status ${code}`, message, NEEDS_TOKEN.includes(code) ? TOKEN_HINT : cureFor(message));
  if (isRetryable(code) || (code === RESOURCE_EXHAUSTED && delay !== undefined)) {
    return retry(reason, message, delay && Math.min(delay, LONGEST_WAIT_MS));
  }
  if (code === UNIMPLEMENTED && target.signal !== "spans") return { kind: "unsupported", reason };
  if (
    code === RESOURCE_EXHAUSTED &&
    (/larger than/.test(message) || isRequestTooLarge(message) || exceedsAllowance(message))
  )
    return tooLarge(reason);
  const isOfRoute = code === UNIMPLEMENTED || NEEDS_TOKEN.includes(code);
  return isOfRoute ? { kind: "refused", reason, isOfRoute } : refusal(reason, message);
}

export function outcomeOfReply(target: Target, headers: HeaderValues, reply: Reply): Outcome {
  const { status, grpcStatus = 0 } = reply;
  if (reply.body.length > MOST_REPLY_BYTES) return { kind: "refused", reason: "its reply is larger than 4 MiB" };
  const succeeded = status === undefined ? grpcStatus === 0 : status >= 200 && status < 300 && status !== BLOCKED;
  const isForeign = reply.contentType.includes("html") || (target.protocol === "grpc" && status !== undefined);
  if (succeeded && isForeign)
    return { kind: "refused", reason: explained("the answer is not OTLP", "", portHint(target)), isOfRoute: true };

  const said = readBody(reply, succeeded);
  const message = withoutSecrets(said.message || (succeeded ? "" : (reply.grpcMessage ?? "")), headers);
  if (succeeded) {
    const cure = cureFor(message);
    const told = message.slice(0, SHOWN_CHARACTERS) + (cure ? ` (${cure})` : "");
    return { kind: "accepted", rejected: said.rejected > 0 ? Math.floor(said.rejected) : 0, message: told };
  }
  if (status !== undefined) return httpFailure(target, reply, status, message);
  return grpcFailure(target, grpcStatus, message, said.retryDelay);
}

function connectionHint(target: Target, problem: string): string | undefined {
  if (/ECONNREFUSED/.test(problem)) return "is a collector running there?";
  if (/CERTIFICATE_REQUIRED|BAD_CERTIFICATE/i.test(problem)) return "see OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE";
  if (/CERT|UNABLE_TO_VERIFY/.test(problem)) return "for a private CA, set OTEL_EXPORTER_OTLP_CERTIFICATE";
  if (/WRONG_VERSION|wrong version|PACKET_LENGTH/.test(problem)) return "the server does not speak TLS; use http://";
  return /HPE_|HTTP2|ECONNRESET|EPIPE/.test(problem) ? portHint(target) : undefined;
}

/** With no reply, nothing says that the server has refused the data, so it is always tried again. */
export function outcomeOfError(target: Target, thrown: unknown): Outcome {
  const error = (thrown as Error | undefined)?.cause ?? thrown;
  const { code = "", reason = reasonOf(error) } = Object(error) as { code?: unknown; reason?: string };
  const problem = typeof code === "string" && !reason.includes(code) ? `${code} ${reason}` : reason;
  return { kind: "retry", reason: explained(problem.trim(), "", connectionHint(target, problem)) };
}
