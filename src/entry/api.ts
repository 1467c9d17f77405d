// The exports that every runtime has.

export type { Format, Options } from "../core/config/options.js";
export { getContext, withContext } from "../core/context/active.js";
export { extract, inject, traceparent } from "../core/context/propagation.js";
export { activeSpan, annotate, createLogger } from "../core/logger/api.js";
export type { Logger, Span, SpanOptions } from "../core/logger/types.js";
export { configure } from "../core/pipeline/configure.js";
export { flush, shutdown } from "../core/pipeline/flush.js";
export { addSink } from "../core/pipeline/routes.js";
export type { Sink } from "../core/pipeline/sink.js";
export type { Level } from "../core/record/levels.js";
export type { LogRecord, SpanRecord } from "../core/record/types.js";
export type { SpanData } from "../core/span/span-data.js";
export { logExporterSink, spanExporterSink } from "../input/opentelemetry/exporters.js";
export { logProcessorSink } from "../input/opentelemetry/log-processor.js";
export { spanProcessorSink } from "../input/opentelemetry/processor.js";
export { register } from "../input/opentelemetry/register.js";
export { stats } from "../output/delivery/stats.js";
export { otlpSink } from "../output/otlp/sink.js";
export type { OtlpOptions } from "../output/otlp/types.js";
export { batchSink } from "../output/sinks/batch.js";
export { consoleSink } from "../output/sinks/console.js";
export { sampleLogs } from "../output/sinks/sample-logs.js";
export { tailSample } from "../output/sinks/tail-sample.js";
