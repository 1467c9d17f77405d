import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { annotate, configure, consoleSink, createLogger } from "spanlog";
import { describe, expect, onTestFinished, test } from "vitest";
import { run, scratch, scriptFile, sleep, start } from "./support/child.js";
import { startCollector } from "./support/collector.js";
import { setEnv, useRecorder } from "./support/recording.js";

const seen = useRecorder();
const log = createLogger("shop");

function printed(options, work) {
  let output = "";
  process.stdout.write = (line) => (output += line);
  onTestFinished(() => delete process.stdout.write);
  configure({ sinks: [consoleSink(options)] });
  work();
  return output.trimEnd().split("\n");
}
const asJson = (options, work) => printed(options, work).map((line) => JSON.parse(line));
const query = () => log.withSpan("db:query", { table: "users" }, (span) => span.warn("slow", { rows: 3 }));

describe("the console format", () => {
  test("shows logs, and spans when TRACE names them", () => {
    setEnv({ TRACE: "shop:db" });
    const lines = printed({}, () => [log.info("started", { port: 3000 }), query(), log.startSpan("other").end()]);
    expect(lines.map((line) => line.replace(/^\d\d:\d\d:\d\d\.\d{3} /, "").replace(/[\d.]+ms/, "1ms"))).toEqual([
      "INFO  shop started {port: 3000}",
      "WARN  shop:db:query slow {rows: 3}",
      'SPAN  shop:db:query (1ms) {table: "users"}',
    ]);
  });

  test("prints an error's stack and its causes under the line", () => {
    const lines = printed({}, () =>
      log.error("failed", { error: new Error("outer", { cause: new TypeError("inner") }) }),
    );
    expect(lines.slice(1).every((line) => line.startsWith("  | "))).toBe(true);
    expect(lines).toEqual(expect.arrayContaining(["  | Error: outer", "  | Caused by: TypeError: inner"]));
  });

  test.each(["console", "json", "logfmt", "ecs", "gcp"])(
    "like %s, lets no text drive the terminal or forge an entry",
    (format) => {
      const evil = "\x1b[2J\r\n12:00:00.000 INFO forged\x9b\u2028";
      const lines = printed({ format, spans: true }, () =>
        createLogger(evil).withSpan(evil, (span) => span.error(new Error(evil), { [evil]: evil })),
      );
      expect(lines.filter((line) => !line.startsWith("  | "))).toHaveLength(2);
      expect(lines.join("")).not.toMatch(/[\p{Cc}\u2028]/u);
    },
  );

  test.each([
    [{ FORCE_COLOR: "1" }, true],
    [{ FORCE_COLOR: "0" }, false],
    [{}, false],
  ])("with %j has colour: %s", (env, hasColor) => {
    setEnv(env);
    expect(printed({}, () => log.info("x"))[0].includes("\x1b[")).toBe(hasColor);
  });

  test("ends with the caller's file and line, if asked", () => {
    configure({ caller: true });
    expect(printed({}, () => log.info("x"))[0]).toMatch(/ x \/.*output\.test\.ts:\d+:\d+$/);
  });
});

describe("JSON", () => {
  test("is the default in production, with the keys in their order", () => {
    setEnv({ NODE_ENV: "production", TRACE: "1" });
    const [line, span] = asJson({}, () => log.withSpan("root", query));
    expect(Object.keys(line)).toEqual(["time", "level", "name", "msg", "trace_id", "span_id", "trace_flags", "rows"]);
    expect(Object.keys(span)).toEqual([
      "time",
      "level",
      "name",
      "msg",
      "duration",
      "trace_id",
      "span_id",
      "parent_id",
      "table",
    ]);
    expect(line).toMatchObject({
      time: new Date(seen.logs[0].time).toISOString(),
      level: "warn",
      span_id: span.span_id,
      trace_flags: "03",
    });
  });

  test("keeps a colliding field under another name, and gives every value a form", () => {
    const fields = { level: 1, _level: 2, trace_id: 3, odd: [Number.NaN, 2n ** 60n, Buffer.from("hi"), "\ud83d"] };
    const [line] = asJson({ format: "json" }, () => log.info("x", fields));
    expect(line).toMatchObject({
      level: "info",
      __level: 1,
      _level: 2,
      _trace_id: 3,
      odd: ["NaN", "1152921504606846976", "aGk=", "\ufffd"],
    });
  });

  test('spans: "roots" writes one wide line a request', () => {
    const lines = asJson({ format: "json", spans: "roots" }, () =>
      log.withSpan("request", () => log.withSpan("db", () => annotate({ user: 7 }))),
    );
    expect(lines).toMatchObject([{ name: "shop:request", user: 7 }]);
  });
});

describe("other formats", () => {
  test("logfmt", () => {
    const [line] = printed({ format: "logfmt" }, () =>
      log.info("two words", { a: { b: 'say "hi"' }, "odd key": 1, none: "", list: [1] }),
    );
    expect(line).toMatch(
      /^time=\S+Z level=info name=shop msg="two words" a.b="say \\"hi\\"" odd_key=1 none="" list=\[1\]$/,
    );
  });

  test("Elastic Common Schema", () => {
    configure({ serviceName: "store" });
    const [line] = asJson({ format: "ecs" }, () =>
      log.withSpan("s", () => log.error(new TypeError("no"), { service: "x" })),
    );
    expect(line).toMatchObject({
      "log.level": "error",
      "log.logger": "shop",
      message: "no",
      "service.name": "store",
      _service: "x",
    });
    expect(line).toMatchObject({
      "trace.id": seen.spans[0].traceId,
      error: { type: "TypeError", stack_trace: expect.stringContaining("at ") },
    });
  });

  test("Google Cloud, with each of two concurrent requests' own trace", async () => {
    const { lines, report } = await run(
      `const request = (n) => log.withSpan("s", async (span) => { await sleep(n); log.warn("x"); return span.spanData.traceId; });
       report(await Promise.all([request(40), request(1)]));`,
      { env: { LOG_FORMAT: "gcp", GOOGLE_CLOUD_PROJECT: "p" } },
    );
    const entry = (id) => ({
      severity: "WARNING",
      "logging.googleapis.com/trace": `projects/p/traces/${id}`,
      "logging.googleapis.com/trace_sampled": true,
    });
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([entry(report[1]), entry(report[0])]);
  });

  test("a function, whose failure loses no record", () => {
    const lines = printed({ format: ({ fields }) => fields.user.name }, () => [
      log.info("a", { user: { name: "n" } }),
      log.info("b"),
    ]);
    expect([lines[0], JSON.parse(lines[1]).msg, seen.warnings.length]).toEqual(["n", "b", 1]);
  });
});

describe.concurrent("the terminal", () => {
  const program = (source) =>
    scriptFile(`import * as spanlog from "spanlog"; const log = spanlog.createLogger("app"); ${source}`);
  const env = { ...process.env, LOG_FORMAT: "json" };

  test("can be stderr", async () => {
    const { stdout, stderr } = await run(
      'spanlog.configure({ sinks: [spanlog.consoleSink({ stream: "stderr" })] }); log.info("x");',
    );
    expect([stdout, stderr]).toEqual(["", expect.stringContaining("INFO  app x")]);
  });

  test.for(["process.exit();", ""])(
    "as a full pipe with a slow reader loses and repeats nothing at: %s",
    async (ending) => {
      const file = program(
        `for (let n = 0; n < 3000; n++) log.info("😀界é".repeat(40), { n }); console.error("written"); ${ending}`,
      );
      const child = spawn(process.execPath, [file], { env });
      await once(child.stderr, "data");
      await sleep(100);
      const lines = (await text(child.stdout))
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line));
      expect([lines.length, lines.every(({ n, msg }, index) => n === index && msg === "😀界é".repeat(40))]).toEqual([
        3000,
        true,
      ]);
    },
  );

  test("that nobody reads holds an exit up for the limit only", async () => {
    const file = program(
      'spanlog.configure({ limits: { exitDelay: 200 } }); for (let n = 0; n < 9000; n++) log.info("x"); process.exit(4);',
    );
    const child = spawn(process.execPath, [file], { env });
    const [[code], stderr] = await Promise.all([once(child, "exit"), text(child.stderr)]);
    expect([code, stderr]).toEqual([4, expect.stringMatching(/stdout is not being read; \d+ lines were lost/)]);
  });

  test.runIf(process.platform !== "win32")("closed by `head -1` stops that sink alone", async () => {
    const path = join(scratch(), "app.log");
    const file = program(
      `spanlog.addSink(spanlog.fileSink("${path}")); for (let n = 0; n < 20000; n++) log.info("x"); console.error("done");`,
    );
    const { stderr } = await start(["-c", '"$0" "$1" | head -1', process.execPath, file], { command: "sh" }).done;
    expect([stderr, readFileSync(path, "utf8").split("\n").length]).toEqual(["done\n", 20_001]);
  });

  test("gets whole lines from several workers at once", async () => {
    const worker = program('for (let n = 0; n < 2000; n++) log.info("é".repeat(n % 300));');
    const { lines } = await run(
      `for (const n of [1, 2, 3]) new (await import("node:worker_threads")).Worker(${JSON.stringify(worker)});`,
      { env },
    );
    expect(lines.map((line) => JSON.parse(line))).toHaveLength(6000);
  });
});

describe.concurrent("capture", () => {
  const logged = async (source, env) => {
    const result = await run(source, { env: { LOG_FORMAT: "json", ...env } });
    return { ...result, logs: result.lines.map((line) => (line.startsWith("{") ? JSON.parse(line) : line)) };
  };

  test("of the console formats as the console does, and can be undone", async () => {
    const { logs } = await logged(`const undo = spanlog.captureConsole();
      log.withSpan("s", () => console.log("%s has %d%%", "ann", 5, { a: [1] }));
      console.warn("%s", { toString: () => "own" }); console.debug("off"); console.error("failed:", new TypeError("no"));
      undo(); console.log("plain");`);
    expect(logs).toMatchObject([
      { name: "console", level: "info", msg: "ann has 5% { a: [ 1 ] }", span_id: expect.any(String) },
      { level: "warn", msg: "own" },
      { level: "error", msg: "failed: TypeError: no", error: { type: "TypeError" } },
      "plain",
    ]);
  });

  test("leaves the console to a sink that prints, now or later", async () => {
    const { logs } = await logged(`spanlog.captureConsole();
      spanlog.configure({ sinks: [{ log: ({ message }) => console.log("now", message) }, spanlog.batchSink(({ records }) => console.log("later", records.length))] });
      console.log("a"); log.info("b");`);
    expect(logs).toEqual(["now a", "now b", "later 2"]);
  });

  test("of the debug package keeps its namespaces, and can be undone", async () => {
    const { logs, stderr } = await logged(
      `const { default: debug } = await import("debug"); const say = debug("lib:io"); const undo = spanlog.captureDebug(debug);
       say("read %d of %o", 3, { a: 1 }); debug("other")("off"); debug.enable("late"); debug("late")("on"); undo(); debug("late")("plain");`,
      { DEBUG: "lib:*" },
    );
    expect(logs).toMatchObject([
      { name: "lib:io", level: "debug", msg: "read 3 of { a: 1 }" },
      { name: "late", msg: "on" },
    ]);
    expect(stderr).toMatch(/^\S+ late plain\n$/);
  });

  test.for([
    ['setTimeout(() => { throw new Error("boom"); });', "uncaughtException"],
    ['Promise.reject(new Error("boom"));', "unhandledRejection"],
  ])("of errors logs %s as fatal, and the process still fails", async ([failure, origin]) => {
    const collector = await startCollector();
    const { logs, code, stderr } = await logged(`spanlog.captureErrors(); ${failure}`, collector.env);
    expect([logs, code, stderr]).toMatchObject([
      [{ level: "fatal", msg: "boom", origin }],
      1,
      expect.stringContaining("Error: boom"),
    ]);
    expect(collector.logs).toMatchObject([{ severityNumber: 21, body: "boom" }]);
  });
});

test("an ecs line names the service's version, environment and dataset", async () => {
  const env = {
    LOG_FORMAT: "ecs",
    OTEL_SERVICE_NAME: "shop",
    OTEL_RESOURCE_ATTRIBUTES: "service.version=2,deployment.environment.name=prod",
  };
  const { lines } = await run('log.info("a"); log.info("b", { "event.dataset": "shop.audit" });', { env });
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { "service.version": "2", "service.environment": "prod", "event.dataset": "shop" },
    { "event.dataset": "shop.audit" },
  ]);
});
