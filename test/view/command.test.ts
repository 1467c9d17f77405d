import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CLI, ROOT, scriptFile, start } from "../support/child.js";
import { spansJson, startViewer } from "../support/viewer.js";

const FIXTURE = join(ROOT, "test/fixtures/json-lines-1.jsonl");
const cli = (args, options) => start([CLI, ...args], options).done;

describe.concurrent("the command", () => {
  test("reads files and standard input alike, and counts the lines that it skips", async () => {
    const input = `noise\n${readFileSync(FIXTURE)}`;
    const [file, piped] = await Promise.all([cli(["view", FIXTURE]), cli(["view"], { input })]);
    expect([file.code, file.stderr, piped.code, piped.stdout]).toEqual([0, "", 0, file.stdout]);
    expect([file.stdout, piped.stderr]).toEqual([
      expect.stringContaining("✗ shop:charge"),
      expect.stringContaining("skipped 1 line "),
    ]);
  });

  test("says so when a file is in a legacy encoding", async () => {
    const { code, stdout, stderr } = await cli(["view"], {
      input: Buffer.from(spansJson([{ id: 1, name: "über" }]), "latin1"),
    });
    expect([code, stdout, stderr]).toEqual([
      0,
      expect.stringContaining("\ufffdber"),
      expect.stringContaining("neither UTF-8"),
    ]);
  });

  test("names a file that it cannot read, and shows the others", async () => {
    const { code, stdout, stderr } = await cli(["view", "missing.jsonl", FIXTURE]);
    expect([code, stdout, stderr]).toEqual([
      1,
      expect.stringContaining("shop:checkout"),
      expect.stringContaining("cannot read missing.jsonl"),
    ]);
  });

  test("runs a command with the variables set, and exits as it does", async () => {
    const app = scriptFile(
      'import { createLogger } from "spanlog"; createLogger("app").startSpan(process.argv[2]).end(); process.exit(7);',
    );
    const env = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: "http://127.0.0.1:1/elsewhere" };
    const { code, stdout } = await cli(["view", "-p", "0", "--", process.execPath, app, "$HOME; --help"], { env });
    expect([code, stdout]).toEqual([7, expect.stringContaining("app:$HOME; --help  1 span")]);
  });

  test("passes SIGTERM on to the command", async () => {
    const viewer = await startViewer(
      "--keep",
      "--",
      process.execPath,
      "-e",
      'console.log("up"); setTimeout(() => {}, 20000)',
    );
    await viewer.printed(/^up$/m);
    viewer.child.kill("SIGTERM");
    expect((await viewer.done).code).toBe(143);
  });

  test.for([
    [["view", "--help"], 0, /Usage:[\s\S]*stores nothing/],
    [["--version"], 0, /^\d+\.\d+\.\d+\n$/],
    [["veiw"], 2, /unknown command "veiw"/],
    [["view", "--prot", "1"], 2, /--prot.*--help/],
    [["view", "--port", "http"], 2, /--port must be a number/],
    [["view", "-p", "0", "--", "no-such-program"], 127, /cannot run no-such-program: not found/],
  ])("%j exits with %i", async ([args, code, output]) => {
    const result = await cli(args);
    expect([result.code, code === 0 ? result.stdout : result.stderr]).toEqual([code, expect.stringMatching(output)]);
  });

  test("the demo prints one trace of two services", async () => {
    const { code, stdout, stderr } = await start([join(ROOT, "examples/demo/run.js")]).done;
    expect([code, stderr]).toEqual([0, ""]);
    const last = stdout.slice(stdout.lastIndexOf("POST /checkout/:cart  2 services"));
    expect(new Set(stdout.match(/^trace \w+/gm)).size).toBe(1);
    expect(last).toMatch(/^POST \/checkout\/:cart {2}2 services, 15 spans, 6 logs, .*, 3 failed/);
    expect(last).toMatch(/└ ✗ POST \/stock\/:item.*\nstock .*└ ✗ stock:db:take.*\n.*└ ERROR no kettle in stock/);
    expect(last).not.toContain("missing");
  });
});
