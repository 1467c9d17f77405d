import { describe, expect, test } from "vitest";
import { majorOf, run } from "../../support/child.js";
import { startCollector } from "../../support/collector.js";
import { useRecorder } from "../../support/recording.js";

useRecorder();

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

  test("of the console takes Node's own warnings for warnings", async () => {
    const { logs } = await logged(`spanlog.captureConsole(); process.emitWarning("too old", "DeprecationWarning");`);
    expect(logs).toMatchObject([{ level: "warn", msg: expect.stringContaining("DeprecationWarning: too old") }]);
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
    expect(stderr).toMatch(majorOf("debug") < 3 ? /^.+ GMT late plain\n$/ : /^\S+ late plain\n$/);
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
