// A worker thread and a child process both continue the trace. Run with LOG_FORMAT=json to see the ids.
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { createLogger, injectEnv } from "spanlog";
import { createWorkerLogger, createWorkerLogHandler } from "spanlog/worker";

const file = fileURLToPath(import.meta.url);

if (!isMainThread) createWorkerLogger(parentPort, "thread").info("resized");
else if (process.argv[2] === "child") createLogger("child").info("uploaded");
else {
  await createLogger("main").withSpan("job", async () => {
    await once(new Worker(file, { env: injectEnv() }).on("message", createWorkerLogHandler()), "exit");
    spawnSync(process.execPath, [file, "child"], { env: injectEnv(), stdio: "inherit" });
  });
}
