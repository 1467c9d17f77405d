// Two apps with real databases: under spanlog/auto, the official SDK and neither.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { startMariaDb, startPostgres, startRedis } from "../test/support/databases.js";
import { installPacked } from "../test/support/packed.js";
import { launch, load, path } from "./processes.js";

/** The interop tests' app, with Express, pg, ioredis, graphql and pino. */
const APP = path("../test/interop/orders");
const FLAGS = {
  spanlog: ["--require", "spanlog/auto"],
  official: ["--require", "@opentelemetry/auto-instrumentations-node/register"],
  bare: [],
};
// No cloud detector, which would ask a metadata server; and queues that drop nothing.
const OFFICIAL = {
  OTEL_NODE_RESOURCE_DETECTORS: "env,host,os,process",
  OTEL_BSP_MAX_QUEUE_SIZE: "1000000",
  OTEL_BLRP_MAX_QUEUE_SIZE: "1000000",
};

const stops = [];
let servers;

async function prepare() {
  if (!existsSync(`${APP}/node_modules`)) execFileSync("npm", ["ci"], { cwd: APP, stdio: "inherit" });
  installPacked(`${APP}/node_modules`);
  const atEnd = (stop) => stops.unshift(stop);
  return { ...(await startPostgres(atEnd)), ...(await startRedis(atEnd)), ...(await startMariaDb(atEnd)) };
}

export async function stopDatabases() {
  for (const stop of stops) await stop();
}

/** Gives the ms until it listens, and the µs of CPU for each of `count` requests, after as many to warm up. */
async function runApp(cwd, preloads, env, count) {
  servers ??= await prepare();
  const flags = [...preloads, "--require", path("cases/probe.cjs")];
  const options = { env: { ...servers, ...env }, flags, cwd, stdout: "ignore" };
  const { child, next, ask, closed } = launch(`${cwd}/app.cjs`, [], options);
  const { port, start } = await next();
  let cost;
  if (count > 0) {
    await load(port, count);
    const before = await ask();
    await load(port, count);
    cost = ((await ask()) - before) / count;
  }
  child.disconnect();
  child.kill("SIGUSR2");
  await closed;
  return { start, cost };
}

export async function runOrders(side, count, receiver) {
  const result = await runApp(APP, FLAGS[side], { ...receiver.env, ...(side === "official" && OFFICIAL) }, count);
  const { spans, logs } = await receiver.tally();
  if (side !== "bare" && (logs.records !== 2 * count || spans.records < 20 * count))
    throw new Error(`${side} delivered ${logs.records} logs and ${spans.records} spans for ${2 * count} requests`);
  return result;
}

const PRELOADS = { spanlog: "../dist/auto.cjs", official: "queries/official.cjs" };

export async function runQueries(side, count, receiver) {
  const preloads = side === "bare" ? [] : ["--require", path(PRELOADS[side])];
  const result = await runApp(path("queries"), preloads, { ...receiver.env, OTEL_METRICS_EXPORTER: "none" }, count);
  const { spans } = await receiver.tally();
  // Three for each request, and one for making the table.
  if (side !== "bare" && spans.records !== 6 * count + 1)
    throw new Error(`${side} delivered ${spans.records} spans for ${2 * count} requests`);
  return result;
}
