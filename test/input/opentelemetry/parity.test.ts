// The same official parts, with the same options, under the official SDK and under spanlog.

import { describe, expect, test } from "vitest";
import { scriptFile, start } from "../../support/child.js";
import { startCollector } from "../../support/collector.js";
import { serve } from "../../support/http.js";

const SETUPS = {
  official: `
    const { AsyncLocalStorageContextManager } = require("@opentelemetry/context-async-hooks");
    const logsSdk = require("@opentelemetry/sdk-logs");
    api.context.setGlobalContextManager(new AsyncLocalStorageContextManager());
    api.trace.setGlobalTracerProvider(new sdk.TracerProvider({ spanProcessors: processors }));
    api.logs.setGlobalLoggerProvider(new logsSdk.LoggerProvider({ processors: [new logsSdk.SimpleLogRecordProcessor({ exporter: logExporter })] }));`,
  spanlog: `
    const spanlog = require("spanlog");
    spanlog.configure({ sinks: [...processors.map(spanlog.spanProcessorSink), spanlog.logExporterSink(logExporter)] });
    spanlog.register();`,
};

async function under(setup, { before = "", work }, env) {
  const source = `const api = require("@opentelemetry/api"), sdk = require("@opentelemetry/sdk-trace");
    const exporter = new sdk.InMemorySpanExporter(), processors = [], calls = [], logs = [];
    const logExporter = { export: (all, done) => done({ code: logs.push(...all) * 0 }), async shutdown() {}, async forceFlush() {} };
    const processor = (hooks) => processors.push({ onStart() {}, onEnd() {}, async forceFlush() {}, async shutdown() {}, ...hooks });
    ${before}
    processors.push(new sdk.SimpleSpanProcessor({ exporter }));
    ${setup}
    const tracer = api.trace.getTracer("lib", "1");
    const spans = async () => (await api.trace.getTracerProvider().getDelegate().forceFlush(), exporter.getFinishedSpans());
    (async () => { ${work} })().then((result) => console.log(JSON.stringify(result)));`;
  const { stdout, stderr } = await start([scriptFile(source, "app.cjs")], { env }).done;
  expect(stdout, stderr).not.toBe("");
  return JSON.parse(stdout);
}

async function expectSame(program, { env, more = [""] } = {}) {
  const setups = [SETUPS.official, ...more.map((extra) => SETUPS.spanlog + extra)];
  const [official, ...ours] = await Promise.all(setups.map((setup) => under(setup, program, env)));
  for (const result of ours) expect(result).toEqual(official);
  return official;
}

describe.concurrent("what arrives is the same", () => {
  test("from processors that change a span, and know it again", async () => {
    const result = await expectSame({
      before: `let held;
        processor({
          onStart(span) { held = span; span.attributes.started = 1; delete span.attributes.early; },
          onEnding(span) { span.attributes.ending = span.name; delete span.events[0].attributes.email; },
          onEnd(span) { calls.push(span === held, span.ended); delete span.attributes.late; span.attributes.ended = 1; span.events[0].attributes.seen = 1; },
        });`,
      work: `const span = tracer.startSpan("a", { attributes: { early: 1, late: 1 }, startTime: [1700000000, 123456789] });
        calls.push(span === held);
        span.updateName("b").addEvent("e", { email: "a" }, [1700000000, 500000001]).end([1700000001, 1]);
        return [calls, (await spans()).map((s) => [s.name, s.attributes, s.startTime, s.endTime, s.duration, s.events[0].time, s.events[0].attributes, s.spanContext().traceFlags])];`,
    });
    expect(result[1][0].slice(0, 3)).toEqual(["b", { started: 1, ending: "b", ended: 1 }, [1700000000, 123456789]]);
  });

  test("from the logs API, with no severity and with exceptions that are no errors", async () => {
    const work = `const logger = api.logs.getLogger("lib");
      logger.emit({ body: "a", exception: "text", timestamp: [1700000000, 7] });
      logger.emit({ body: "b", exception: { code: "E1", message: "m" }, timestamp: [1700000000, 8] });
      await api.logs.getLoggerProvider().forceFlush();
      return logs.map((log) => [log.body, log.hrTime, log.attributes["exception.type"], log.attributes["exception.message"]]);`;
    expect(await expectSame({ work }, { env: { LOG_LEVEL: "warn" } })).toHaveLength(2);
  });

  const HTTP = 'require("spanlog/http").instrumentHttp();';
  test.each(["before", "after"])("from the HTTP instrumentations' options, loaded %s ours", async (order) => {
    const install = `const mark = (key) => (span) => span.isRecording() && span.setAttribute("app." + key, true);
      new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)({
        ignoreIncomingRequestHook: ({ url }) => url === "/health",
        ignoreOutgoingRequestHook: ({ path }) => path === "/quiet",
        headersToSpanAttributes: Object.fromEntries(["client", "server"].map((side) => [side, { requestHeaders: ["x-a"], responseHeaders: ["x-b"] }])),
        requestHook: mark("request"), responseHook: mark("response"), applyCustomAttributesOnSpan: mark("end"),
        redactedQueryParams: ["ssn"], startOutgoingSpanHook: () => ({ "app.start": true }),
      });
      new (require("@opentelemetry/instrumentation-undici").UndiciInstrumentation)({
        ignoreRequestHook: ({ path }) => path === "/quiet", requestHook: mark("request"), responseHook: mark("response"),
        headersToSpanAttributes: { requestHeaders: ["x-a"] },
      });`;
    const work = `${order === "before" ? install : ""} globalThis.ours?.(); ${order === "after" ? install : ""}
      const http = require("node:http");
      const server = http.createServer((_, response) => response.setHeader("x-b", "2").end()).listen(0, "127.0.0.1");
      await require("node:events").once(server, "listening");
      for (const path of ["/health", "/quiet", "/a?ssn=1"]) {
        const url = "http://127.0.0.1:" + server.address().port + path, headers = { "x-a": "1" };
        await new Promise((end) => http.get(url, { headers }, (reply) => reply.resume().on("close", end)));
        await (await fetch(url, { headers })).text();
      }
      await new Promise((end) => server.close(end));
      const shown = ([key]) => /^app|header|status_code/.test(key);
      return (await spans()).map(({ kind, attributes }) =>
        JSON.stringify([kind, (attributes["url.full"] ?? attributes["url.path"]).split("/").pop(), Object.entries(attributes).filter(shown).sort()])).sort();`;
    expect(await expectSame({ work }, { more: ["", `globalThis.ours = () => { ${HTTP} };`] })).toHaveLength(8);
  });
});

test("spanlog's own exports are none of the app's requests in the HTTP instrumentation's metrics", async () => {
  const collector = await startCollector();
  const { url } = await serve((_, response) => response.end());
  const work = `const { MeterProvider, MetricReader } = require("@opentelemetry/sdk-metrics");
    const reader = new (class extends MetricReader { async onForceFlush() {} async onShutdown() {} })();
    api.metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
    new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)();
    await new Promise((end) => require("node:http").get("${url}", (reply) => reply.resume().on("end", end)));
    await spans();
    return (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics[0].dataPoints.map(({ value }) => value.count);`;
  expect([await under(SETUPS.spanlog, { work }, collector.env), collector.spans.length]).toEqual([[1], 1]);
});
