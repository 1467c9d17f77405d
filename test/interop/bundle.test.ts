// A minified bundle, with no flag and no node_modules, as a container's image or a function's archive holds it.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import plugin from "spanlog/plugin";
import { expect, test } from "vitest";
import { atEnd, ROOT, scratch, start } from "../support/child.js";
import { startMariaDb, startPostgres, startRedis } from "../support/databases.js";
import { get } from "../support/http.js";
import { outline, startJaeger } from "./backends.js";

const APP = `import "spanlog/auto";
  import express from "express"; import Redis from "ioredis"; import mysql from "mysql2/promise"; import postgres from "postgres";
  const [sql, pool, redis] = [postgres(), mysql.createPool(process.env.MYSQL_URL), new Redis(process.env.REDIS_URL)];
  const orders = express.Router().get("/:id", async ({ params }) => {
    await sql\`select \${params.id}::text from pg_am\`;
    await pool.query("select ? from information_schema.engines", [params.id]);
    await redis.incr(params.id);
    throw new RangeError("out of stock");
  });
  const app = express().set("env", "test").use("/shops/:shop/orders", orders);
  redis.once("ready", () => {
    const server = app.listen(0, "127.0.0.1", () => console.log("listening on " + server.address().port));
  });`;

const REQUIRE = 'import { createRequire as make } from "node:module"; const require = make(import.meta.url);';

test.for([
  ["cjs", ""],
  ["esm", REQUIRE],
])("a bundle in %s shows its route, its exception and its queries in Jaeger", async ([format, js]) => {
  const cwd = scratch(tmpdir());
  const outfile = join(cwd, format === "esm" ? "app.mjs" : "app.cjs");
  const options = { bundle: true, minify: true, platform: "node", format, outfile, banner: { js }, logLevel: "error" };
  await build({ ...options, stdin: { contents: APP, resolveDir: ROOT }, plugins: [plugin.esbuild()] });
  const [jaeger, ...servers] = await Promise.all([
    startJaeger(),
    startPostgres(atEnd),
    startMariaDb(atEnd),
    startRedis(atEnd),
  ]);
  const env = Object.assign({ OTEL_SERVICE_NAME: "shop", OTEL_EXPORTER_OTLP_ENDPOINT: jaeger.url }, ...servers);
  const app = start([outfile], { cwd, env });
  const [, port] = await app.printed(/listening on (\d+)/);
  expect((await get(`http://127.0.0.1:${port}/SHOPS/mine/orders/7`, { agent: false })).status).toBe(500);
  app.child.kill();
  expect((await app.done).stderr).toBe("");

  const trace = await jaeger.trace("shop", 4);
  expect(outline(trace)).toEqual([
    "shop GET /shops/:shop/orders/:id failed",
    "  shop INCR",
    "  shop select information_schema.engines",
    "  shop select pg_am",
  ]);
  const fields = trace.spans.flatMap(({ logs }) =>
    logs.flatMap(({ fields }) => fields.map(({ key, value }) => [key, value])),
  );
  expect(Object.fromEntries(fields)).toMatchObject({
    "exception.type": "RangeError",
    "exception.message": "out of stock",
  });
});
