import { configure, consoleSink, createLogger, flush, sampleLogs, tailSample } from "spanlog";

const log = createLogger("shop");

configure({ sinks: [sampleLogs(consoleSink(), { namespaces: { "shop:poll": 0 } })] });
for (let n = 0; n < 100; n++) log.logger("poll").info("nothing new");
log.logger("poll").error("errors are kept");
await flush();

// Only the order that fails is printed, with its debug log.
configure({ sinks: [tailSample(consoleSink({ spans: true }), { slow: 5000, failedLevel: "debug" })] });
for (const id of [1, 2, 3]) {
  log.withSpan("order", { id }, (span) => {
    log.debug?.("checking stock", { id });
    if (id === 2) span.fail(new Error("sold out"));
  });
}
