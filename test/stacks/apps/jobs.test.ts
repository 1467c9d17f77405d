import { expect, test } from "vitest";
import { atEnd, start } from "../../support/child.js";
import { startCollector } from "../../support/collector.js";
import { startPostgres, startRedis } from "../../support/databases.js";
import { compile, createApp, FAILED, manifest, tsconfig } from "../support.js";
import { AUTO } from "./support.js";

const APP = `import pg from "pg"; import { createLogger } from "spanlog";
  export type Mail = { to: string; trace: Record<string, string> };
  export const [connection, pool, done] = [{ url: process.env.REDIS_URL }, new pg.Pool(), [] as string[]];
  async function step(name: string) {
    await pool.query("select 1 from pg_am");
    createLogger("app").info(name);
    done.push(name);
    if (name.includes("bad")) throw new RangeError(name);
  }
  export const tidy = () => step(done.includes("tidy") ? "bad tidy" : "tidy");
  export const send = ({ to }: Mail) => step(to);
  export const answer = (text: string) => step(text);`;

const MAIN = `import { once } from "node:events"; import { setTimeout as sleep } from "node:timers/promises";
  import { Queue } from "bullmq"; import { WebSocket, WebSocketServer } from "ws";
  import { createLogger, inject } from "spanlog";
  import { connection, done, pool } from "./app.ts"; import { add, boss, listen, schedule, work, worker } from "./workers.ts";
  const queue = new Queue("mail", { connection });
  await boss.start();
  await boss.createQueue("mail", { retryLimit: 0 });
  await work();
  const server = new WebSocketServer({ port: 0, host: "127.0.0.1" }).on("connection", listen);
  await once(server, "listening");
  const socket = new WebSocket("ws://127.0.0.1:" + server.address().port);
  await once(socket, "open");
  const task = await createLogger("").withSpan("start", async () => {
    for (const to of ["bull", "bad bull"]) await add(queue, to);
    for (const to of ["boss", "bad boss"]) await boss.send("mail", { to, trace: inject() });
    return schedule("* * * * * *");
  });
  for (const text of ["text", "bad text"]) socket.send(text);
  while (!done.includes("bad tidy")) await sleep(10);
  await task.destroy();
  while (new Set(done).size < 8) await sleep(10);
  // Idle, while both workers poll.
  await sleep(3000);
  await Promise.all([worker.close(), queue.close(), boss.stop(), pool.end(), server.close()]);`;

test("each job and message has a span that a throw fails, and the polling between them has none", async () => {
  const cwd = createApp(["job.ts", "workers.ts"], {
    "package.json": manifest("bullmq", "ioredis", "node-cron", "pg", "pg-boss", "ws"),
    "tsconfig.json": tsconfig({ allowImportingTsExtensions: true }),
    "pg.d.ts": 'declare module "pg";',
    "app.ts": APP,
    "main.js": MAIN,
  });
  await compile(cwd, "--noEmit");
  const { spans, logs, span, ...collector } = await startCollector();
  const env = { ...collector.env, ...(await startPostgres(atEnd)), ...(await startRedis(atEnd)) };
  const { code, stderr } = await start([...AUTO, "main.js"], { cwd, env: { ...env, SPANLOG_REQUIRE_PARENT: "1" } })
    .done;
  expect(code, stderr).toBe(0);

  const jobs = logs
    .filter(({ scope }) => scope.name === "app")
    .map(({ body, spanId }) => {
      const job = spans.find((each) => each.spanId === spanId);
      const parent = spans.find((each) => each.spanId === job.parentSpanId)?.name ?? "none";
      const inner = spans.filter(({ parentSpanId }) => parentSpanId === spanId).map(({ name }) => name);
      return [
        body,
        `${job.name} under ${parent}: ${inner}${job.status?.code === FAILED ? `, ${job.status.message}` : ""}`,
      ];
    });
  const both = (name, job) => ({
    [name]: `${job}: select pg_am`,
    [`bad ${name}`]: `${job}: select pg_am, bad ${name}`,
  });
  expect(Object.fromEntries(jobs)).toEqual({
    ...both("bull", "job:mail under start"),
    ...both("boss", "job:mail under start"),
    ...both("tidy", "job:tidy under none"),
    ...both("text", "job:message under none"),
  });
  // The `GET` is the WebSocket's handshake.
  const roots = spans.filter(({ parentSpanId }) => !parentSpanId).map(({ name }) => name);
  expect([...new Set(roots)].sort()).toEqual(["GET", "job:message", "job:tidy", "start"]);
  const failed = spans.filter(({ status }) => status?.code === FAILED);
  expect(failed.filter(({ name }) => !name.startsWith("job:"))).toEqual([]);
  const { endTimeUnixNano: end, spanId } = span("start");
  const late = spans.filter((each) => each.parentSpanId === spanId && BigInt(each.startTimeUnixNano) > BigInt(end));
  expect(late.filter(({ name }) => name !== "job:mail")).toEqual([]);
});
