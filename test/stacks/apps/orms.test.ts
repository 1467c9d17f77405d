// Signs up twice through each ORM, on real servers, and searches all that leaves the process for the bound values.
import { beforeAll, describe, expect, test } from "vitest";
import { atEnd, start } from "../../support/child.js";
import { startCollector } from "../../support/collector.js";
import { startMariaDb, startPostgres } from "../../support/databases.js";
import { createApp, FAILED, manifest, SERVER } from "../support.js";
import { ORMS, ormProgram, prismaSchema } from "./orms.js";
import { AUTO, tool } from "./support.js";

const urls = {};
beforeAll(async () => {
  const [{ PGPORT }, { MYSQL_URL }] = await Promise.all([startPostgres(atEnd), startMariaDb(atEnd)]);
  Object.assign(urls, { pg: `postgres://test@127.0.0.1:${PGPORT}/postgres`, mysql: MYSQL_URL });
});

/** Each error is logged in the usual ways, and let through to Express, which prints its stack. */
const SERVE = `import express from "express"; import pino from "pino";
  import { captureConsole } from "spanlog"; import { pinoLogger } from "spanlog/adapters";
  captureConsole();
  const logger = pinoLogger(log).child({}, { serializers: { err: pino.stdSerializers.err } });
  const server = express().get("/:attempt", async ({ params }, response) => {
    try {
      await log.withSpan("sign up", async () => await attempts[params.attempt]());
      response.end();
    } catch (error) {
      log.error("failed", { attempt: params.attempt, error });
      log.error(error);
      log.error(error.message);
      log.error(new Error("cannot sign up: " + error.message, { cause: error }));
      logger.error(error);
      console.error("failed:", error);
      throw error;
    }
  }).listen(0, "127.0.0.1", async () => {
    for (const name in attempts) await (await fetch("http://127.0.0.1:" + server.address().port + "/" + name)).text();
    server.close();
    await close();
  });`;

const official = (...names) => names.map((name) => `@opentelemetry/instrumentation-${name}`);
const INSTRUMENTED = [...official("pg", "mysql2", "knex"), "@prisma/instrumentation"];

describe.each([
  ["pg", "official", "violates unique constraint"],
  ["mysql", "official", "Duplicate entry ?"],
  ["mysql", "no", "Duplicate entry ?"],
])("on %s, with %s instrumentations, no bound value leaves through", (database, instrumentations, reason) => {
  test.for(Object.keys(ORMS))("%s", async (orm) => {
    const cwd = createApp([], {
      "package.json": manifest(...(instrumentations === "official" ? INSTRUMENTED : [])),
      "schema.prisma": prismaSchema(database),
      "app.js": ormProgram(orm, database) + SERVE,
    });
    // It would download that program, which only migrations run.
    if (orm === "prisma") await tool("prisma", ["generate"], cwd, { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath });
    const collector = await startCollector();
    const env = {
      ...collector.env,
      URL: urls[database],
      MARK: "Zebra",
      TRACE: "1",
      LOG_FORMAT: "json",
      NODE_ENV: "production",
    };
    const { code, stdout, stderr } = await start([...AUTO, "app.js"], { cwd, env }).done;
    const exported = Buffer.concat(collector.requests.map(({ bytes }) => bytes)).toString();
    expect([code, stderr, `${exported}\n${stdout}`.match(/.{0,200}Zebra.{0,40}/g)]).toEqual([0, "", null]);

    const { spans, logs } = collector;
    const failed = spans.filter(({ kind, status }) => kind === SERVER && status?.code === FAILED);
    const twice = logs.find(({ attributes }) => attributes.attempt === "twice").attributes;
    expect([failed.length, JSON.stringify(twice), twice["exception.stacktrace"]]).toEqual([
      6,
      expect.stringContaining(reason),
      expect.stringMatching(/\n {4}at .*node_modules/),
    ]);
    // Prisma's errors have no SQL.
    if (orm !== "prisma") expect(JSON.stringify(twice)).toMatch(/insert into \W+users/i);
    const queries = spans.map(({ attributes }) => attributes["db.query.text"] ?? attributes["db.statement"]);
    if (orm !== "prisma" || instrumentations === "official")
      expect(queries).toContain("select ? from users where where password = ?");
  });
});
