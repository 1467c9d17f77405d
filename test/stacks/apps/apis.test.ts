// tRPC and the GraphQL servers. Node runs the recipes' TypeScript as it is.
import { expect, test } from "vitest";
import { compile, createApp, manifest, tsconfig } from "../support.js";
import { AUTO, serveApp } from "./support.js";

const LISTEN = 'listen(Number(process.env.PORT), "127.0.0.1", () => console.log("listening"))';
const typeCheck = (cwd) => compile(cwd, "--noEmit");

test("tRPC", async () => {
  const cwd = createApp(["trpc.ts"], {
    "package.json": manifest("@trpc/server"),
    "tsconfig.json": tsconfig(),
    "app.js": `import { createHTTPServer } from "@trpc/server/adapters/standalone";
      import { procedure, router } from "./trpc.ts";
      const orders = router({ list: procedure.query(() => []), boom: procedure.query(() => { throw new RangeError("boom"); }) });
      createHTTPServer({ router: router({ orders }), basePath: "/trpc/" }).${LISTEN};`,
  });
  await typeCheck(cwd);
  const ask = await serveApp([...AUTO, "app.js"], { cwd });
  expect(await ask("/trpc/orders.boom", 500)).toMatchObject({
    name: "GET /trpc/orders.boom",
    hasFailed: true,
    exceptions: ["boom"],
  });
  const batch = await ask("/trpc/orders.list,orders.boom?batch=1", 207);
  expect([batch.name, batch.inner.sort(), batch.warnings]).toEqual([
    "GET /trpc/orders.list",
    ["trpc:orders.boom", "trpc:orders.list"],
    [],
  ]);
  expect((await ask("/trpc/made.up", 404)).name).toBe("GET");
});

const SCHEMA = `const typeDefs = "type Query { total: Int, boom: Int }";
  const resolvers = { Query: { total: () => 1, boom() { throw new RangeError("boom"); } } };`;
const post = (query) => ({
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ query }),
});

test("Yoga", async () => {
  const cwd = createApp(["tracing.ts"], {
    "package.json": manifest("graphql-yoga"),
    "tsconfig.json": tsconfig(),
    "app.js": `import http from "node:http"; import { createSchema, createYoga } from "graphql-yoga";
      import { tracing } from "./tracing.ts"; ${SCHEMA}
      http.createServer(createYoga({ schema: createSchema({ typeDefs, resolvers }), plugins: [tracing] })).${LISTEN};`,
  });
  await typeCheck(cwd);
  const ask = await serveApp([...AUTO, "app.js"], { cwd });
  const { spans, ...seen } = await ask("/graphql", 200, post("query Mine { total boom }"));
  expect(seen).toMatchObject({ name: "POST /graphql", inner: ["graphql:query"], exceptions: ["boom"], warnings: [] });
  expect(spans[0].attributes["graphql.operation.name"]).toBe("Mine");
});

test.for([
  [
    "Apollo Server",
    `import { ApolloServer } from "@apollo/server"; import { startStandaloneServer } from "@apollo/server/standalone"; ${SCHEMA}
     await startStandaloneServer(new ApolloServer({ typeDefs, resolvers }), { listen: { host: "127.0.0.1", port: Number(process.env.PORT) } });`,
  ],
  [
    "Mercurius",
    `import Fastify from "fastify"; import mercurius from "mercurius"; ${SCHEMA}
     await Fastify().register(mercurius, { schema: typeDefs, resolvers }).listen({ host: "127.0.0.1", port: Number(process.env.PORT) });`,
  ],
])("%s", async ([, source]) => {
  const cwd = createApp([], {
    "package.json": manifest("graphql", "@opentelemetry/instrumentation-graphql"),
    "app.js": `${source} console.log("listening");`,
  });
  const ask = await serveApp([...AUTO, "app.js"], { cwd });
  expect(await ask("/graphql", 200, post("query Mine { total boom }"))).toMatchObject({
    servers: 1,
    inner: expect.arrayContaining(["query Mine"]),
    exceptions: ["boom"],
    warnings: [],
  });
});

test("hapi, as a framework that has no recipe of its own", async () => {
  const cwd = createApp(["hapi.ts"], {
    "package.json": manifest("@hapi/hapi"),
    "tsconfig.json": tsconfig(),
    "app.js": `import Hapi from "@hapi/hapi"; import { trace } from "./hapi.ts";
      const server = Hapi.server({ host: "127.0.0.1", port: process.env.PORT, debug: false });
      trace(server);
      server.route({ method: "GET", path: "/orders/{id}", handler({ params }) { if (params.id === "boom") throw new RangeError("boom"); return {}; } });
      await server.start();
      console.log("listening");`,
  });
  await typeCheck(cwd);
  const ask = await serveApp([...AUTO, "app.js"], { cwd });
  const name = "GET /orders/{id}";
  expect(await ask("/orders/7", 200)).toMatchObject({ name, hasFailed: false, warnings: [] });
  expect(await ask("/orders/boom", 500)).toMatchObject({ name, reason: "boom", exceptions: ["boom"] });
  expect(await ask("/nothing", 404)).toMatchObject({ name: "GET", hasFailed: false });
});
