import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { sleep, start } from "../support/child.js";
import { startCollector } from "../support/collector.js";
import { compile, createApp, tsconfig } from "./support.js";

/** As Lambda's own runtime does, it calls the handler and is frozen at once. */
const RUNTIME = `const { handler } = require("./bundle.js");
  const context = { functionName: "shop", awsRequestId: "r", invokedFunctionArn: "arn:aws:lambda:test:1:function:shop" };
  handler({ headers: {} }, context).then(() => {
    require("node:fs").writeSync(1, "returned\\n");
    process.kill(process.pid, "SIGSTOP");
    setTimeout(() => {}, 300);
  });`;

async function invoke(recipes, files, flags = [], more = {}) {
  const cwd = createApp(recipes, {
    "package.json": {},
    "tsconfig.json": tsconfig({ noEmit: true }),
    "runtime.cjs": RUNTIME,
    ...files,
  });
  await compile(cwd);
  await build({
    entryPoints: [join(cwd, "handler.ts")],
    outfile: join(cwd, "bundle.js"),
    bundle: true,
    platform: "node",
    target: "node20",
    logLevel: "error",
  });
  const collector = await startCollector();
  const env = {
    ...collector.env,
    AWS_LAMBDA_FUNCTION_NAME: "shop",
    LAMBDA_TASK_ROOT: cwd,
    _HANDLER: "bundle.handler",
    ...more,
  };
  const lambda = start([...flags, "runtime.cjs"], { cwd, env });
  await lambda.printed(/returned/);
  return { ...lambda, collector };
}

const PLAIN = `import { createLogger } from "spanlog";
  async function handler() { createLogger("shop").info("working"); return { statusCode: 200 }; }
  module.exports = { handler };`;

test.each([
  ["with the recipe", ["handler.ts"], {}, [], "shop:invoke"],
  ["with instrumentation-aws-lambda", ["tracing.cjs"], { "handler.ts": PLAIN }, ["--require", "./tracing.cjs"], "shop"],
])("a bundled handler has delivered when it returns, %s", async (_, recipes, files, flags, name) => {
  const { collector, output } = await invoke(recipes, files, flags);
  expect([collector.spans.map((span) => span.name), output.stderr]).toEqual([[name], ""]);
  expect(collector.logs).toMatchObject([{ body: "working", spanId: collector.spans[0].spanId }]);
});

test("one that does not flush is told so when it wakes", async () => {
  const { child, done, collector } = await invoke([], { "handler.ts": PLAIN }, [], { OTEL_BLRP_SCHEDULE_DELAY: "100" });
  await sleep(1500);
  expect(collector.logs).toEqual([]);
  child.kill("SIGCONT");
  expect((await done).stderr).toContain("await flush() before the handler returns");
});
