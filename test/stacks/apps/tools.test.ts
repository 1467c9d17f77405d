// The recipes for libraries and tools that are no web frameworks.
import { tmpdir } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { atEnd, scratch, start, until } from "../../support/child.js";
import { freePort, startCollector } from "../../support/collector.js";
import { startPostgres } from "../../support/databases.js";
import { compile, createApp, inTrace, manifest, request, SERVER, tsconfig } from "../support.js";
import { AUTO, tool } from "./support.js";

async function runApp(cwd, env) {
  const collector = await startCollector();
  const result = await start([...AUTO, "app.js"], { cwd, env: { ...collector.env, ...env } }).done;
  expect([result.code, result.stderr]).toEqual([0, ""]);
  return { ...collector, names: inTrace(collector.spans, collector.span("app:work").traceId).map(({ name }) => name) };
}

const WORK = 'import { createLogger } from "spanlog"; const work = (fn) => createLogger("app").withSpan("work", fn);';

test.for([
  ["its driver's queries are traced", [], [expect.stringMatching(/^SELECT .*Order/)]],
  [
    "its instrumentation is started",
    ["@prisma/instrumentation"],
    ["prisma:client:operation", "prisma:client:db_query"],
  ],
])("Prisma: %s", async ([, more, expected]) => {
  const cwd = createApp([], {
    "package.json": manifest("@prisma/client", "@prisma/adapter-pg", ...more),
    "schema.prisma": `generator client {\nprovider = "prisma-client"\noutput = "client"\nimportFileExtension = "ts"\n}
      datasource db {\nprovider = "postgresql"\n}\nmodel Order {\nid Int @id\n}`,
    "app.js": `import { PrismaPg } from "@prisma/adapter-pg"; import { PrismaClient } from "./client/client.ts"; ${WORK}
      const prisma = new PrismaClient({ adapter: new PrismaPg({}) });
      await prisma.$executeRaw\`create table "Order" (id int)\`;
      await work(async () => await prisma.order.findMany());
      await prisma.$disconnect();`,
  });
  // It would download that program, which only migrations run.
  await tool("prisma", ["generate"], cwd, { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath });
  const { names } = await runApp(cwd, {
    ...(await startPostgres(atEnd)),
    // It is installed here, so listing the client would start it.
    OTEL_NODE_DISABLED_INSTRUMENTATIONS: more.length > 0 ? "" : "prisma",
  });
  expect(names).toEqual(expect.arrayContaining(expected));
});

test("the AI SDK is traced by the step that its warning names", async () => {
  const cwd = createApp([], {
    "package.json": manifest("ai", "@ai-sdk/otel"),
    "app.js": `import { OpenTelemetry } from "@ai-sdk/otel"; import { generateText, registerTelemetry } from "ai";
      import { MockLanguageModelV4 } from "ai/test"; ${WORK}
      registerTelemetry(new OpenTelemetry());
      const usage = { inputTokens: { total: 1 }, outputTokens: { total: 1 } };
      const doGenerate = { content: [{ type: "text", text: "hi" }], finishReason: { unified: "stop" }, usage, warnings: [] };
      await work(() => generateText({ model: new MockLanguageModelV4({ doGenerate }), prompt: "hello" }));`,
  });
  expect((await runApp(cwd)).names).toContainEqual(expect.stringMatching(/^chat /));
});

test("an MCP server's logs stay out of its protocol, and are exported", async () => {
  const collector = await startCollector();
  const cwd = createApp(["logging.ts"], {
    "package.json": manifest(),
    "server.js": `import "./logging.ts"; import { McpServer } from "@modelcontextprotocol/server";
      import { StdioServerTransport } from "@modelcontextprotocol/server/stdio"; ${WORK}
      const server = new McpServer({ name: "shop", version: "1" });
      server.registerTool("find", {}, () => work((span) => (span.info("finding"), { content: [{ type: "text", text: "found" }] })));
      await server.connect(new StdioServerTransport());`,
    "client.js": `import { Client } from "@modelcontextprotocol/client"; import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
      const client = Object.assign(new Client({ name: "test", version: "1" }), { onerror: (error) => console.log(error.message) });
      await client.connect(new StdioClientTransport({ command: process.execPath, args: ${JSON.stringify([...AUTO, "server.js"])}, env: ${JSON.stringify(collector.env)} }));
      console.log((await client.callTool({ name: "find" })).content[0].text);
      await client.close();`,
  });
  const { stdout, stderr } = await start(["client.js"], { cwd }).done;
  expect([stdout, stderr]).toEqual(["found\n", expect.stringContaining("finding")]);
  expect(collector.logs).toMatchObject([{ body: "finding", spanId: collector.span("app:work").spanId }]);
});

test("pm2's cluster workers follow the ecosystem file's variables, and flush when they are stopped", async () => {
  const [collector, port] = [await startCollector(), await freePort()];
  const env = { ...collector.env, OTEL_NODE_DISABLED_INSTRUMENTATIONS: "undici", OTEL_BSP_SCHEDULE_DELAY: "60000" };
  const cwd = createApp(["start.mjs"], {
    "package.json": manifest("pg"),
    "ecosystem.json": {
      apps: [
        {
          script: "start.mjs",
          exec_mode: "cluster",
          instances: 2,
          wait_ready: true,
          listen_timeout: 30_000,
          kill_timeout: 10_000,
          env: { ...env, ...(await startPostgres(atEnd)) },
        },
      ],
    },
    "app.js": `import http from "node:http"; import pg from "pg";
      const pool = new pg.Pool();
      http.createServer(async (_, response) => {
        await fetch("http://127.0.0.1:${await freePort()}").catch(() => {});
        await pool.query("select 1");
        response.writeHead(200, { connection: "close" }).end();
      }).listen(${port}, "127.0.0.1", () => process.send("ready"));`,
  });
  const home = { PM2_HOME: scratch(tmpdir()) };
  onTestFinished(() => tool("pm2", ["kill"], cwd, home));
  await tool("pm2", ["start", "ecosystem.json"], cwd, home);
  const ids = [];
  for (const _ of Array(6)) ids.push(await request(`http://127.0.0.1:${port}/`));
  await tool("pm2", ["stop", "all"], cwd, home);
  const served = await until(() => collector.spans.filter(({ kind }) => kind === SERVER));
  expect([
    served.map(({ traceId }) => traceId).sort(),
    new Set(served.map(({ resource }) => resource["process.pid"])).size,
  ]).toEqual([ids.sort(), 2]);
  const names = inTrace(collector.spans, ids[0]).map(({ name }) => name);
  expect([names.filter((name) => name === "GET").length, names.filter((name) => /select/i.test(name)).length]).toEqual([
    1, 1,
  ]);
});

test("Vitest", async () => {
  const cwd = createApp(["vitest.config.ts", "cart.test.ts"], {
    "package.json": manifest(),
    "tsconfig.json": tsconfig(),
  });
  await compile(cwd, "--noEmit");
  expect(await tool("vitest", ["run"], cwd, { NO_COLOR: "1" })).toMatch(/Tests +2 passed/);
});
