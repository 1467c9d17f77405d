// The least of the official SDK that traces that app's requests and queries. Without the Express instrumentation it
// has no route, and costs less.
const { context, propagation, trace } = require("@opentelemetry/api");
const { AsyncLocalStorageContextManager } = require("@opentelemetry/context-async-hooks");
const { W3CTraceContextPropagator } = require("@opentelemetry/core");
const { OTLPTraceExporter } = require("@opentelemetry/exporter-trace-otlp-proto");
const { HttpInstrumentation } = require("@opentelemetry/instrumentation-http");
const { IORedisInstrumentation } = require("@opentelemetry/instrumentation-ioredis");
const { MySQL2Instrumentation } = require("@opentelemetry/instrumentation-mysql2");
const { BatchSpanProcessor, TracerProvider } = require("@opentelemetry/sdk-trace");

const processor = new BatchSpanProcessor({ exporter: new OTLPTraceExporter(), maxQueueSize: 1_000_000 });
const provider = new TracerProvider({ spanProcessors: [processor] });
trace.setGlobalTracerProvider(provider);
context.setGlobalContextManager(new AsyncLocalStorageContextManager());
propagation.setGlobalPropagator(new W3CTraceContextPropagator());
for (const Instrumentation of [HttpInstrumentation, IORedisInstrumentation, MySQL2Instrumentation])
  new Instrumentation();
process.once("beforeExit", () => provider.shutdown());
