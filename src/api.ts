// The exports that every runtime has.

export type { Format, Options, Sink } from "./config/options.js";
export { getContext, withContext } from "./context/active.js";
export { extract, inject, traceparent } from "./context/propagation.js";
export { activeSpan, annotate, createLogger } from "./logger/api.js";
export type { Logger, Span, SpanData, SpanOptions } from "./logger/types.js";
export { logExporterSink, spanExporterSink } from "./otel/exporters.js";
export { spanProcessorSink } from "./otel/processor.js";
export { register } from "./otel/register.js";
export { otlpSink } from "./otlp/sink.js";
export type { OtlpOptions } from "./otlp/types.js";
export type { Level } from "./record/levels.js";
export type { LogRecord, SpanRecord } from "./record/types.js";
export { batchSink } from "./sinks/batch.js";
export { configure } from "./sinks/configure.js";
export { consoleSink } from "./sinks/console.js";
export { flush, shutdown } from "./sinks/flush.js";
export { addSink } from "./sinks/routes.js";
export { sampleLogs } from "./sinks/sample-logs.js";
export { stats } from "./sinks/stats.js";
export { tailSample } from "./sinks/tail-sample.js";
