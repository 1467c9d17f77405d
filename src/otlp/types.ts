import type { Outcome } from "../delivery/queue-types.js";
import type { Threshold } from "../record/levels.js";
import type { Exported } from "../runtime/runtime.js";

export type Protocol = "http/protobuf" | "http/json" | "grpc";
export type HeaderValues = Record<string, string>;

/** Certificates and keys as PEM, not as paths. */
export interface TlsOptions {
  ca?: string | Uint8Array | undefined;
  cert?: string | Uint8Array | undefined;
  key?: string | Uint8Array | undefined;
}

/** Whatever is left out comes from the `OTEL_EXPORTER_OTLP_*` variables. */
export interface OtlpOptions {
  /** The base URL. Over HTTP, `/v1/traces` and `/v1/logs` are added to it. */
  endpoint?: string | undefined;
  protocol?: Protocol | undefined;
  /** A function is called before each request. */
  headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>) | undefined;
  compression?: "gzip" | "none" | undefined;
  /** For one request, in ms; 0 is no limit. */
  timeout?: number | undefined;
  tls?: TlsOptions | undefined;
  level?: Threshold | undefined;
  /** `false` sends no spans. */
  spans?: boolean | undefined;
  /** `false` sends no logs. */
  logs?: boolean | undefined;
  /** Also attaches each log to its span as an event, for a back end such as Jaeger that takes no logs. */
  logsAsEvents?: boolean | undefined;
}

/** Where and how one signal is sent. Plain data, so that it can go to another thread. */
export interface Target {
  signal: Exported;
  url: string;
  protocol: Protocol;
  gzip: boolean;
  timeout: number;
  headers: HeaderValues;
  tls: TlsOptions;
}

export interface Reply {
  /** HTTP's status; absent for an answer in gRPC's own terms. */
  status?: number | undefined;
  grpcStatus?: number;
  grpcMessage?: string;
  contentType: string;
  retryAfter?: string | undefined;
  /** For a gRPC failure, its `Status` details. */
  body: Uint8Array;
}

export interface Connection {
  /** Never rejects. */
  send(request: Uint8Array, headers: HeaderValues, signal: AbortSignal): Promise<Outcome>;
  /** For use once the event loop has stopped: `done` is called by a later `poll`. */
  atExit?: {
    send(request: Uint8Array, headers: HeaderValues, done: (outcome: Outcome) => void): void;
    poll(): void;
  };
  close(): void;
}
