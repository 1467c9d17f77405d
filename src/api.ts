// The exports that every runtime has.

export type { Format, Options } from "./config/options.js";
export { getContext, withContext } from "./context/active.js";
export { extract, inject, traceparent } from "./context/propagation.js";
export { stats } from "./delivery/stats.js";
export { activeSpan, annotate, createLogger } from "./logger/api.js";
export type { Logger, Span, SpanOptions } from "./logger/types.js";
export { logExporterSink, spanExporterSink } from "./opentelemetry/exporters.js";
export { logProcessorSink } from "./opentelemetry/log-processor.js";
export { spanProcessorSink } from "./opentelemetry/processor.js";
export { register } from "./opentelemetry/register.js";
export { otlpSink } from "./otlp/sink.js";
export type { OtlpOptions } from "./otlp/types.js";
export { configure } from "./pipeline/configure.js";
export { flush, shutdown } from "./pipeline/flush.js";
export { addSink } from "./pipeline/routes.js";
export type { Sink } from "./pipeline/sink.js";
export type { Level } from "./record/levels.js";
export type { LogRecord, SpanRecord } from "./record/types.js";
export { batchSink } from "./sinks/batch.js";
export { consoleSink } from "./sinks/console.js";
export { sampleLogs } from "./sinks/sample-logs.js";
export { tailSample } from "./sinks/tail-sample.js";
export type { SpanData } from "./span/span-data.js";
