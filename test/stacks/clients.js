// Runs a program that uses database clients under `spanlog/auto`, with real servers.
import { beforeAll, expect } from "vitest";
import { atEnd, start } from "../support/child.js";
import { startCollector } from "../support/collector.js";
import { startMariaDb, startMongoDb, startPostgres, startRedis, startRedisCluster } from "../support/databases.js";
import { CLIENT, createApp } from "./support.js";

export const servers = {};

export function useServers() {
  beforeAll(async () => {
    const all = [startPostgres, startRedis, startRedisCluster, startMariaDb, startMongoDb].map((each) => each(atEnd));
    Object.assign(servers, ...(await Promise.all(all)));
  });
}

/** A value that no export may hold. The redaction would not know it for a secret. */
export const VALUE = "Mrs O'Zebra";

const PRELUDE = `import { createLogger } from "spanlog";
const log = createLogger("app");
const VALUE = ${JSON.stringify(VALUE)};
const { MYSQL_URL, REDIS_URL, MONGO_URL } = process.env;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const ignore = () => {};
/** Some start together, and some while others are at work. */
const callers = (work) => Promise.all(Array.from({ length: 21 }, async (_, n) => {
  if (n > 10) await sleep(n * 2);
  await log.withSpan("caller", { n }, () => work(n));
}));
`;

/** The app's manifest lists only `needs`, so no official instrumentation starts unless it is among them. */
export async function runClients(source, { needs = ["spanlog"], env, files } = {}) {
  const collector = await startCollector();
  const cwd = createApp([], {
    "package.json": { dependencies: Object.fromEntries(needs.map((name) => [name, "*"])) },
    "app.mjs": PRELUDE + source,
    ...files,
  });
  const { code, stdout, stderr } = await start(["--no-warnings", "--import", "spanlog/auto", "app.mjs"], {
    cwd,
    env: { ...servers, ...collector.env, ...env },
  }).done;
  expect(code, stderr).toBe(0);
  const parentOf = (span) => collector.spans.find(({ spanId }) => spanId === span.parentSpanId);
  const exported = Buffer.concat(collector.requests.map(({ bytes }) => bytes)).toString();
  return {
    ...collector,
    stdout,
    stderr,
    parentOf,
    exported,
    calls: collector.spans.filter(({ kind }) => kind === CLIENT),
  };
}
