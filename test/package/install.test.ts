import { cpSync, existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { ROOT, scratch, scriptFile, start } from "../support/child.js";
import { startCollector } from "../support/collector.js";
import { blocksOf, read, succeed, typeCheck } from "./support.js";

const { name, version, exports } = JSON.parse(read("package.json"));
const ENTRIES = Object.keys(exports).flatMap((path) => (path.endsWith(".json") ? [] : name + path.slice(1)));
const sources = {};

beforeAll(async () => {
  const folder = scratch(tmpdir());
  await succeed("npm", ["pack", "--ignore-scripts", "--pack-destination", folder]);
  sources["a packed file"] = join(folder, `${name}-${version}.tgz`);

  // A repository of the files as they are now, committed or not.
  const cwd = join(folder, "repository");
  const files = await succeed("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0"))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(cwd, file));
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "test"]])
    await succeed("git", args, { cwd });
  sources["a git URL"] = `git+${pathToFileURL(cwd)}`;
});

test("publint finds nothing", async () => {
  expect(await succeed("npx", ["--no", "publint", "run", sources["a packed file"], "--strict"])).toContain("All good");
});

test("Are the Types Wrong finds nothing, under any resolution", async () => {
  expect(await succeed("npx", ["--no", "attw", sources["a packed file"]])).toContain("spanlog/http");
});

describe.each(["a packed file", "a git URL"])("installed from %s, outside the checkout,", (source) => {
  let cwd;
  const node = (args, env) => succeed(process.execPath, args, { cwd, env });

  beforeAll(async () => {
    cwd = scratch(tmpdir());
    scriptFile("{}", "package.json", cwd);
    await succeed("npm", ["install", "--no-audit", sources[source], "tsx"], { cwd });
  }, 600_000);

  test("the README's first program draws its trace", async () => {
    const blocks = blocksOf("README.md");
    const at = blocks.findIndex(({ language }) => language === "ts");
    scriptFile(blocks[at].code, "app.mts", cwd);
    const command = blocks[at + 1].code.trim().split("\n").at(-1);
    const stdout = await succeed("sh", ["-c", command.replace("npx", "npx --no").replace("--keep", "--port=0")], {
      cwd,
    });
    expect(stdout).toMatch(/shop:checkout.*\n.*├ shop:load.*\n.*INFO loaded.*\n.*└ ✗ shop:load.*\n +no item 5/);
  });

  test.each([
    ["import", "mjs", (entry) => `await import("${entry}")`],
    ["require", "cjs", (entry) => `require("${entry}")`],
  ])("every entry point loads by %s, and delivers at exit", async (_, extension, load) => {
    const collector = await startCollector();
    const program = `${ENTRIES.map(load).join(";")};
      (${load("@opentelemetry/api")}).trace.getTracer("t").startActiveSpan("outer", () => {
        spanlog.createLogger("app").withSpan("inner", (span) => span.info("hello"));
        process.exit(0);
      });`;
    const file = scriptFile(`const spanlog = ${load("spanlog")};${program}`, `load.${extension}`, cwd);
    const { stderr, code } = await start([file], { cwd, env: collector.env }).done;
    expect([code, stderr, collector.logs.length]).toEqual([0, "", 1]);
    expect(collector.span("app:inner").parentSpanId).toBe(collector.span("outer").spanId);
  });

  test("the demo says what it needs, and then runs", async () => {
    const demo = join(cwd, "node_modules/spanlog/examples/demo/run.js");
    const { code, stderr } = await start([demo], { cwd }).done;
    expect([code, stderr]).toEqual([1, "The demo needs more packages: npm install express\n"]);
    await succeed("npm", ["install", "--no-audit", "express"], { cwd });
    expect(await node([demo])).toMatch(/POST \/checkout\/:cart.*stock:db:take/s);
  });

  test("the JSON transport finds its schema", async () => {
    const collector = await startCollector();
    const env = { ...collector.env, OTEL_EXPORTER_OTLP_PROTOCOL: "http/json" };
    await node(["-e", 'require("spanlog").createLogger("app").startSpan("json").end()'], env);
    expect(collector.spans.map((span) => span.name)).toEqual(["app:json"]);
  });

  test("the types hold for import and require, with no other types installed", async () => {
    const program = `${ENTRIES.map((entry, n) => `import * as entry${n} from "${entry}";`).join("\n")}
      import { createLogger, type Span } from "spanlog";
      const log = createLogger("app", {}, { levels: { audit: 12 } });
      export function work(): number {
        using span = log.span("work");
        span.audit("typed");
        // @ts-expect-error: it is undefined while off
        log.debug("off");
        // @ts-expect-error: no such level
        log.notice("unknown");
        return log.withSpan("inner", (inner: Span) => inner.spanData.duration);
      }`;
    await typeCheck(
      ["types.mts", "types.cts"].map((file) => scriptFile(program, file, cwd)),
      cwd,
    );
  });
});
