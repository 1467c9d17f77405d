import { describe, expect, test } from "vitest";
import { run } from "../../support/child.js";
import { freePort } from "../../support/collector.js";

const program = (more, closed) => `const require = (await import("node:module")).createRequire(import.meta.url);
  const { MeterProvider, MetricReader } = require("@opentelemetry/sdk-metrics");
  const reader = new (class extends MetricReader { async onForceFlush() {} async onShutdown() {} })();
  (await import("spanlog/http")).instrumentHttp({ ignore: ["/health"] });
  spanlog.register();
  require("@opentelemetry/api").metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  ${more}
  const http = require("node:http");
  const server = require("express")().get("/a/:status", ({ params }, reply) => {
    if (params.status === "503") spanlog.activeSpan().fail(new RangeError("busy"));
    setTimeout(() => reply.sendStatus(+params.status), 30);
  }).listen(0, "127.0.0.1");
  await new Promise((end) => server.on("listening", end));
  const url = "http://127.0.0.1:" + server.address().port;
  for (const path of ["/a/200", "/a/200", "/a/503", "/health"]) await (await fetch(url + path)).text();
  await new Promise((end) => http.get(url + "/a/200", (reply) => reply.resume().on("end", end)));
  await fetch("http://127.0.0.1:${closed}").catch(() => {});
  await sleep(20);
  const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap(({ metrics }) => metrics);
  const side = (name) => all.filter(({ descriptor }) => descriptor.name === "http." + name + ".request.duration")
    .flatMap(({ dataPoints, descriptor }) => dataPoints.map(({ attributes, value }) => ({ attributes, unit: descriptor.unit, ...value })));
  report({ server: side("server"), client: side("client"), port: server.address().port });
  server.close();`;

describe.concurrent("request durations", () => {
  test.for([1, 0])("have the conventions' attributes and buckets, with the sampler at %i", async (ratio) => {
    const closed = await freePort();
    const { report, warnings } = await run(program(`spanlog.configure({ sampler: ${ratio} });`, closed));
    const get = { "http.request.method": "GET" };
    const reply = (status) => ({
      ...get,
      "network.protocol.version": "1.1",
      "http.response.status_code": status,
      ...(status > 200 && { "error.type": String(status) }),
    });
    const served = { "url.scheme": "http", "http.route": "/a/:status" };
    const peer = { "server.address": "127.0.0.1", "server.port": report.port };
    const points = (side) => report[side].map(({ attributes, count }) => [count, attributes]);
    expect([points("server"), points("client"), warnings]).toEqual([
      [
        [3, { ...reply(200), ...served }],
        [1, { ...reply(503), ...served }],
      ],
      [
        [3, { ...reply(200), ...peer }],
        [1, { ...reply(503), ...peer }],
        [1, { ...reply(404), ...peer }],
        [1, { ...get, ...peer, "server.port": closed, "error.type": "ECONNREFUSED" }],
      ],
      [],
    ]);
    const { unit, buckets, min, max } = report.server[0];
    expect([unit, buckets.boundaries.join(), min > 0.025 && max < 20]).toEqual([
      "s",
      "0.005,0.01,0.025,0.05,0.075,0.1,0.25,0.5,0.75,1,2.5,5,7.5,10",
      true,
    ]);
  });

  test("are recorded once beside the official instrumentations", async () => {
    const official = `new (require("@opentelemetry/instrumentation-http").HttpInstrumentation)({ ignoreIncomingRequestHook: ({ url }) => url === "/health" });
      new (require("@opentelemetry/instrumentation-undici").UndiciInstrumentation)();`;
    // Older ones record under the conventions' former names, unless told otherwise.
    const { report } = await run(program(official, await freePort()), {
      env: { OTEL_SEMCONV_STABILITY_OPT_IN: "http" },
    });
    const total = (side) => report[side].reduce((sum, { count }) => sum + count, 0);
    expect([total("server"), total("client")]).toEqual([4, 6]);
  });
});
