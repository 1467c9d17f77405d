// The official SDK with its protobuf exporters and its default batches, which are its cheapest.
import { createRequire } from "node:module";
import { context, logs, propagation, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from "@opentelemetry/core";
import { OTLPLogExporter } from "@opentelemetry/exporter-logs-otlp-proto";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { BatchLogRecordProcessor, LoggerProvider } from "@opentelemetry/sdk-logs";
import {
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  TracerProvider,
} from "@opentelemetry/sdk-trace";
import { attributes, count, helper, measure, measureQueue, scenario, serve, shop } from "./measure.js";

const BATCH = Number(process.env.BENCH_BATCH ?? 512);
const QUEUE = BATCH * 4;
let taken = 0;

/** Notes what leaves the queue, so that the work can wait rather than have the SDK drop records. */
function counted(exporter) {
  const send = exporter.export.bind(exporter);
  exporter.export = (records, done) => {
    taken += records.length;
    send(records, done);
  };
  return exporter;
}

// These cannot wait, so they get a queue that holds everything.
const queue = {
  maxExportBatchSize: BATCH,
  maxQueueSize: ["memory", "http", "shop"].includes(scenario) ? count * 4 : QUEUE,
};
const tracers = new TracerProvider({
  spanProcessors: [new BatchSpanProcessor({ exporter: counted(new OTLPTraceExporter()), ...queue })],
  ...(scenario === "unsampled" && { sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(0) }) }),
});
const loggers = new LoggerProvider({
  processors: [new BatchLogRecordProcessor({ exporter: counted(new OTLPLogExporter()), ...queue })],
});
trace.setGlobalTracerProvider(tracers);
logs.setGlobalLoggerProvider(loggers);
context.setGlobalContextManager(new AsyncLocalStorageContextManager());
propagation.setGlobalPropagator(
  new CompositePropagator({ propagators: [new W3CTraceContextPropagator(), new W3CBaggagePropagator()] }),
);

const [tracer, logger] = [trace.getTracer("bench"), logs.getLogger("bench")];
const finish = () => Promise.all([tracers.shutdown(), loggers.shutdown()]);
const run = (work) => measure(work, { finish, mustWait: (made) => made - taken > QUEUE });
const throughApi = (n) => tracer.startSpan("work", { attributes: attributes(n) }).end();
const roundOneAwait = () =>
  run((n) =>
    tracer.startActiveSpan("work", { attributes: attributes(n) }, async (span) => {
      await null;
      span.end();
    }),
  );

const SCENARIOS = {
  api: () => run(throughApi),
  withSpan: roundOneAwait,
  usingSync: () => run((n) => tracer.startActiveSpan("work", { attributes: attributes(n) }, (span) => span.end())),
  usingAwait: roundOneAwait,
  usingHelper: () =>
    run((n) =>
      tracer.startActiveSpan("work", { attributes: attributes(n) }, async (span) => {
        await helper();
        span.end();
      }),
    ),
  unsampled: () => measure(throughApi, { finish }),
  log: () =>
    run((n) =>
      logger.emit({ severityNumber: 9, severityText: "INFO", body: "order placed", attributes: attributes(n) }),
    ),
  async memory() {
    const cost = await measureQueue(throughApi);
    // A flush sends every batch at once, which is more than the exporter accepts.
    await measure(() => {}, {
      finish: () => finish().then(() => process.send({ cost })),
      mustWait: () => count - taken > QUEUE,
    });
  },
  async shop() {
    new (await import("@opentelemetry/instrumentation-http")).HttpInstrumentation();
    const require = createRequire(import.meta.url);
    // The least that can give a line its ids.
    function mixin() {
      const { traceId, spanId } = trace.getActiveSpan().spanContext();
      return { trace_id: traceId, span_id: spanId, trace_flags: "01" };
    }
    const log = require("pino")({ name: "bench", mixin });
    const step = (name, fields, work) =>
      tracer.startActiveSpan(name, { attributes: fields }, async (span) => {
        await work();
        span.end();
      });
    serve(
      require("node:http"),
      () => tracers.forceFlush(),
      shop(require("express"), step, (message, fields) => log.info(fields, message)),
    );
  },
  async http() {
    new (await import("@opentelemetry/instrumentation-http")).HttpInstrumentation();
    serve(createRequire(import.meta.url)("http"), () => tracers.forceFlush());
  },
};
await SCENARIOS[scenario]();
