import plugin from "spanlog/plugin";
import { describe, expect, test } from "vitest";
import { writeExactPrograms } from "../core/scope/exact-programs.js";
import { writePrograms } from "../core/scope/programs.js";
import { scriptFile, sleep, until } from "../support/child.js";
import { startCollector } from "../support/collector.js";
import { serve } from "../support/http.js";
import { startViewer } from "../support/viewer.js";
import { COMMANDS, HOSTS, runFile, startWorkerd } from "./hosts.js";

const EXACT = { beforeAwait: "right", afterAwait: "right" };
const SYNCHRONOUS = { beforeAwait: "right", afterAwait: "absent" };
const INACTIVE = { beforeAwait: "absent", afterAwait: "absent" };

/** The table in docs/runtimes.md. */
const SCOPES = {
  Node: { withSpan: EXACT, using: EXACT },
  Bun: { withSpan: EXACT, using: INACTIVE },
  Deno: { withSpan: EXACT, using: INACTIVE },
  workerd: { withSpan: EXACT, using: INACTIVE },
  Chromium: { withSpan: SYNCHRONOUS, using: SYNCHRONOUS },
};

describe.each(Object.keys(HOSTS))("%s", (name) => {
  const { withSpan, using } = SCOPES[name];
  const options = { warns: using === INACTIVE ? /this runtime cannot keep span\(\) active/ : [] };

  test("passes the conformance suite", async () => {
    const viewer = await startViewer();
    const cors = { "access-control-allow-origin": "*", "access-control-allow-headers": "*" };
    const echo = await serve(({ headers }, response) => response.writeHead(200, cors).end(headers.traceparent));
    const addresses = JSON.stringify({ endpoint: viewer.url, echo: echo.url });
    const { result, output } = await HOSTS[name](
      `import { runSuite } from "./test/support/conformance.js"; const main = () => runSuite(${addresses});`,
      [],
      options,
    );
    const one = { exported: 1, dropped: 0, queued: 0 };
    expect(result).toEqual({
      logs: ["suite:db warn slow user,1 a,1 password,[REDACTED] big,1"],
      "a span's own methods": [true, true, 2, true],
      withSpan,
      using: { siblings: "right", ...using },
      propagation: { isOwn: true, tracestate: "a=1", baggage: "k=%C3%A9" },
      "the OpenTelemetry API": [true, true, true],
      "a handler that calls fetch": ["GET /a", true, true],
      export: [true, { spans: one, logs: one }],
    });
    const [trace] = (await viewer.api("traces?q=é😀")).items;
    expect(trace).toMatchObject({ name: "suite:exported", spans: 1, logs: 1 });
    expect(Math.abs(trace.time - Date.now())).toBeLessThan(120_000);
    expect(output).toContain('"level":"info","name":"suite","msg":"printed"');
    expect(output.match(/spanlog: .*/g) ?? []).toEqual(
      using === INACTIVE ? [expect.stringContaining("withSpan()")] : [],
    );
  });

  test("gives no span of 150 random programs a wrong parent", async () => {
    const { result } = await HOSTS[name](
      `${writePrograms({ count: 150, seed: 1, portable: true })}\nconst main = () => check();`,
      [],
      options,
    );
    console.log(`${name}: ${result.checks} checks, ${result.misplaced.length} wrong, ${result.missing.length} absent`);
    expect([result.checks > 2000, result.misplaced.slice(0, 5), result.missing.length === 0]).toEqual([
      true,
      [],
      using === EXACT,
    ]);
  });

  test("built with the plug-in, fails just the spans that an exception left, in 300 random programs", async () => {
    const programs = scriptFile(writeExactPrograms({ count: 300, seed: 1 }));
    const source = `import { check as main } from ${JSON.stringify(programs)}; globalThis.setImmediate ??= setTimeout;`;
    const { checks, wrong, misplaced } = (
      await HOSTS[name](source, [plugin.esbuild()], name === "workerd" ? options : {})
    ).result;
    console.log(
      `${name}, rewritten: ${checks} checks, ${misplaced.length} wrong, ${wrong.length - misplaced.length} absent`,
    );
    expect([checks > 20_000, (withSpan === EXACT && name !== "workerd" ? wrong : misplaced).slice(0, 5)]).toEqual([
      true,
      [],
    ]);
  });
});

describe.each(Object.keys(COMMANDS))("%s delivers, with only a variable set,", (name) => {
  test.each(["", "process.exit(3);"])("at the end: %s", async (ending) => {
    const collector = await startCollector();
    const file = scriptFile(
      `import "spanlog/register"; import { createLogger } from "spanlog"; createLogger("app").startSpan("last").end(); ${ending}`,
    );
    const { code, stderr } = await runFile(name, file, collector.env);
    expect([code, stderr, collector.spans.map((span) => span.name)]).toEqual([ending ? 3 : 0, "", ["app:last"]]);
  });
});

test("workerd delivers the spans of overlapping requests after their replies, through waitUntil", async () => {
  const collector = await startCollector({
    intercept: async ({ index }, response) => (await sleep(40)) ?? (index === 1 && response.writeHead(503).end()),
  });
  const { url, output } = await startWorkerd(`
    import { configure, createLogger, otlpSink } from "spanlog";
    import { traceHandler } from "spanlog/http";
    configure({ sinks: [otlpSink({ endpoint: "${collector.url}" })] });
    export default {
      fetch: traceHandler(async ({ url }) => {
        await scheduler.wait(Number(url.split("/").pop()) * 7);
        return createLogger("app").withSpan("work", { url }, () => new Response("ok"));
      }),
    };`);
  for (const _ of [1, 2])
    await Promise.all(Array.from({ length: 20 }, async (_, n) => (await fetch(`${url}/${n}`)).text()));
  await until(() => collector.spans.length >= 80, 8000);
  const pathOf = (id) => collector.spans.find(({ spanId }) => spanId === id).attributes["url.path"];
  const children = collector.spans.filter(({ name }) => name === "app:work");
  expect(children.map(({ parentSpanId }) => url + pathOf(parentSpanId))).toEqual(
    children.map(({ attributes }) => attributes.url),
  );
  expect([collector.spans.length, output.stderr]).toEqual([80, ""]);
});
