// An official log exporter as a sink, and B3 headers. Run under: npx spanlog view -- node examples/official-parts.js
import { OTLPLogExporter } from "@opentelemetry/exporter-logs-otlp-http";
import { B3Propagator } from "@opentelemetry/propagator-b3";
import { configure, createLogger, extract, inject, logExporterSink, otlpSink, shutdown } from "spanlog";

configure({
  serviceName: "official-parts",
  sinks: [otlpSink({ logs: false }), logExporterSink(new OTLPLogExporter())],
  propagators: [new B3Propagator()],
});

const parent = extract({ b3: "80f198ee56343ba864fe8b2a57d3eff7-e457b5a2e4d86bd1-1" });
createLogger("shop").withSpan("checkout", {}, { parent }, (span) => {
  span.info("sent by the official exporter", { items: 3 });
  console.log(inject());
});
await shutdown();
