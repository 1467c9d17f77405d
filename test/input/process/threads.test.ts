import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { configure, createLogger, inject, injectEnv } from "spanlog";
import { createWorkerLogger, createWorkerLogHandler } from "spanlog/worker";
import { expect, test } from "vitest";
import { run, scriptFile } from "../../support/child.js";
import { startCollector } from "../../support/collector.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();

const workerFile = (source) =>
  scriptFile(`import { parentPort, workerData } from "node:worker_threads";
    import * as spanlog from "spanlog";
    import { createWorkerLogger } from "spanlog/worker";
    const log = createWorkerLogger(parentPort, "job", { worker: 1 });
    ${source}`);

/** Gives the messages that were not records. */
async function inWorker(source, options) {
  const handle = createWorkerLogHandler();
  const others = [];
  await once(
    new Worker(workerFile(source), options).on("message", (message) => handle(message) || others.push(message)),
    "exit",
  );
  return others;
}

test("a worker's logs and spans reach this thread's sinks with their ids, times, types and parent", async () => {
  using parent = createLogger("app").span("parent");
  const [data] = await inWorker(
    `log.withSpan("resize", { big: 2n ** 60n }, (span) => {
       span.error(new RangeError("too wide"), { bytes: new Uint8Array([1]) });
       span.end();
       parentPort.postMessage({ ...span.spanData });
     });`,
    { env: injectEnv() },
  );
  const { id: spanId, startTime, endTime } = data;
  const { traceId, id: parentId } = parent.spanData;
  expect(seen.spans).toMatchObject([
    { name: "job:resize", traceId, spanId, parentId, startTime, endTime, attributes: { worker: 1, big: 2n ** 60n } },
  ]);
  expect(seen.logs).toMatchObject([
    { level: "error", traceId, spanId, fields: { bytes: new Uint8Array([1]), error: { type: "RangeError" } } },
  ]);
});

test("a task of a pool carries its own parent", async () => {
  using parent = createLogger("app").span("parent");
  await inWorker('log.withSpan("task", {}, { parent: spanlog.extract(workerData) }, () => {});', {
    workerData: inject(),
  });
  expect(seen.spans[0].parentId).toBe(parent.spanData.id);
});

test("this thread's level and redaction apply, unless the worker's code chose a level", async () => {
  configure({ level: "warn", redact: { keys: ["pin"] } });
  await inWorker(
    'log.info("hidden"); log.warn("shown", { pin: 1 }); spanlog.configure({ level: "debug" }); log.debug?.("chosen");',
  );
  expect(seen.logs).toMatchObject([{ message: "shown", fields: { pin: "[REDACTED]" } }, { message: "chosen" }]);
});

test("a worker that crashes sends its open spans", async () => {
  const worker = new Worker(workerFile('log.span("open"); setTimeout(() => { throw new Error("boom"); });'));
  await new Promise((resolve) =>
    worker
      .on("message", createWorkerLogHandler())
      .on("error", () => {})
      .on("exit", resolve),
  );
  expect(seen.spans).toMatchObject([{ name: "job:open", status: { code: 2 } }]);
});

test("under spanlog/register each record is printed and exported once", async () => {
  const collector = await startCollector();
  const { lines } = await run(
    `const worker = new (await import("node:worker_threads")).Worker(${JSON.stringify(workerFile('log.withSpan("s", () => log.info("x"));'))});
     worker.on("message", (await import("spanlog/worker")).createWorkerLogHandler());`,
    { env: collector.env, flags: ["--import", "spanlog/register"] },
  );
  expect([lines.length, collector.logs.length, collector.spans.length]).toEqual([1, 1, 1]);
});

test("on the main thread, where parentPort is null, the logger is an ordinary one", () => {
  createWorkerLogger(null, "job").info("x");
  expect(seen.logs).toHaveLength(1);
  expect(() => createWorkerLogger("job")).toThrow("must be a port");
});
