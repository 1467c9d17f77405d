// The least of the official SDK that gives that app the same spans: a request with its route, and two queries.
const { context, propagation, trace } = require("@opentelemetry/api");
const { AsyncLocalStorageContextManager } = require("@opentelemetry/context-async-hooks");
const { W3CTraceContextPropagator } = require("@opentelemetry/core");
const { OTLPTraceExporter } = require("@opentelemetry/exporter-trace-otlp-proto");
const { ExpressInstrumentation } = require("@opentelemetry/instrumentation-express");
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
new ExpressInstrumentation({ ignoreLayersType: ["router", "middleware", "request_handler"] });
process.once("beforeExit", () => provider.shutdown());
