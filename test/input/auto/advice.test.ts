// What spanlog says of a library that goes untraced. Only a package's version and files matter here, so the packages are empty.
import { existsSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { installed, scratch, scriptFile, start } from "../../support/child.js";
import { startCollector } from "../../support/collector.js";
import { fake, instrumentation, NO_METRICS, runApp } from "./support.js";

const packages = (versions, folder = "node_modules", type = "commonjs") =>
  Object.fromEntries(
    Object.entries(versions).flatMap(([name, version]) => [
      [`${folder}/${name}/package.json`, JSON.stringify({ name, version, type, main: "index.js" })],
      [`${folder}/${name}/index.js`, `globalThis.last = "${name}";`],
    ]),
  );
/** The file that hands pg over, which no package here loads. */
const PG_FILES = { "node_modules/pg/lib/client.js": "" };

/** An instrumentation that patches each of `ranges`' packages. */
const covering = (name, ranges) =>
  fake(
    name,
    `exports.AnInstrumentation = class {
      getModuleDefinitions() { return Object.entries(${JSON.stringify(ranges)}).map(([name, range]) => ({ name, supportedVersions: [range] })); }
    };`,
  );

/** The app lists `versions`, and by default imports them all. */
async function linesFor(versions, { helpers = {}, inner = {}, files: more, source, env, warns, flags } = {}) {
  const files = Object.assign(
    packages({ ...versions, ...inner }),
    ...Object.entries(helpers).map((each) => covering(...each)),
    more,
  );
  const needs = [...Object.keys(versions), ...Object.keys(helpers)];
  const imports = Object.keys(versions).map((name) => `import "${name}";`);
  const { warnings } = await runApp(needs, source ?? imports.join(""), {
    files,
    env: { ...NO_METRICS, ...env },
    warns,
    flags,
  });
  return warnings.map((line) => line.replace("spanlog: ", ""));
}

const silence = (names) => `(or list ${names} in OTEL_NODE_DISABLED_INSTRUMENTATIONS)`;

describe.concurrent("one warning gives the cure for", () => {
  test.for([
    [
      { mysql2: "3.9.0" },
      {},
      `nothing is exported from mysql2 3.9.0: install ${instrumentation("mysql2")}, or update mysql2 to 3.20 or later ${silence("mysql2")}`,
    ],
    [
      { postgres: "3.4.7" },
      {},
      `nothing is exported from postgres 3.4.7: update postgres to 4 or later ${silence("postgres")}`,
    ],
    [
      { "@prisma/client": "7.0.0" },
      {},
      `nothing is exported from @prisma/client: install @prisma/instrumentation ${silence("prisma")}`,
    ],
    [{ redis: "5.11.0", "@redis/client": "5.11.0" }, {}, "from redis 5.11.0: "],
    [{ ai: "7.0.0" }, {}, "from ai 7.0.0: install @ai-sdk/otel and pass it to registerTelemetry()"],
    [{ "@grpc/grpc-js": "1.9.0" }, {}, "from the clients of @grpc/grpc-js: install"],
    [{ knex: "3.0.0", pg: "7.0.0" }, {}, `from pg 7.0.0: install ${instrumentation("pg")}, or update pg to 8.0.3`],
    [{ graphql: "17.0.0-alpha.9" }, {}, "from graphql 17.0.0-alpha.9: "],
    [{ openai: "8.0.0" }, {}, "from openai 8.0.0: this release of spanlog does not know its files, so update spanlog"],
    [
      { pg: "9.0.0", "pg-pool": "2.0.0" },
      { [instrumentation("pg")]: { pg: ">=8.0.3 <9", "pg-pool": "<4" } },
      `pg 9.0.0 is not instrumented: ${instrumentation("pg")} covers only >=8.0.3 <9`,
    ],
    [{ koa: "4.1.0" }, { [instrumentation("koa")]: { koa: ">=2 <4" } }, silence("koa")],
  ])("%j", async ([versions, helpers, text], { skip }) => {
    // Some sets of libraries have that package, where the app would find it.
    skip("@prisma/client" in versions && existsSync(installed("@prisma/instrumentation")));
    const warns = /nothing is exported from |is not instrumented: /;
    expect(await linesFor(versions, { helpers, warns })).toEqual([expect.stringContaining(text)]);
  });
});

describe.concurrent("what counts is what loads:", () => {
  const warns = /nothing is exported from /;

  test.for(["commonjs", "module"])("another package's own copy, in %s", async (type) => {
    const files = {
      ...packages({ mysql2: "3.9.0" }, "node_modules/orm/node_modules", type),
      "node_modules/orm/index.js": 'import("mysql2");',
    };
    expect(await linesFor({ orm: "1.0.0", mysql2: "3.20.0" }, { files, warns })).toEqual([
      expect.stringMatching(
        /from mysql2 3\.9\.0: install \S+mysql2, or update the package that brings it, to one with mysql2 3\.20/,
      ),
    ]);
  });

  test("a library that loads before spanlog", async () => {
    const flags = ["--require", installed("pino")];
    expect(await linesFor({}, { source: "", flags, warns })).toEqual([
      expect.stringContaining("from pino, since it was loaded before spanlog/auto"),
    ]);
  });
});

describe.concurrent("there is no warning for", () => {
  test.for([
    ["a library that is listed and never loaded", { kafkajs: "2.0.0", mysql2: "3.9.0" }, { source: "" }],
    ["knex over pg", { knex: "3.0.0", pg: "8.0.3" }, { files: PG_FILES }],
    [
      "clients that publish",
      { mysql2: "3.20.0", postgres: "4.0.0", ioredis: "5.11.0", redis: "6.0.0", mongoose: "9.7.0" },
      {},
    ],
    [
      "one that publishes, past its instrumentation",
      { graphql: "17.0.0" },
      { helpers: { [instrumentation("graphql")]: { graphql: "<17" } } },
    ],
    [
      "redis 4, whose inner package is patched",
      { redis: "4.7.0" },
      {
        inner: { "@redis/client": "1.6.0" },
        helpers: { [instrumentation("redis")]: { redis: "<4", "@redis/client": "^1.0.0" } },
      },
    ],
    ["knex over a client that publishes", { knex: "3.0.0", mysql2: "3.20.0" }, {}],
    ["BullMQ, whose recipe needs no package", { bullmq: "6.0.0" }, {}],
    ["Prisma over pg", { "@prisma/client": "7.0.0", "@prisma/adapter-pg": "7.0.0" }, {}],
    ["a package that has its helper", { ai: "7.0.0", "@ai-sdk/otel": "1.0.0" }, {}],
    ["an AI SDK that needs none", { ai: "6.0.0" }, {}],
    [
      "what is turned off",
      { bullmq: "6.0.0", pg: "8.0.0" },
      { env: { OTEL_NODE_DISABLED_INSTRUMENTATIONS: "bullmq,pg" } },
    ],
    [
      "what is asked for, and needs no package",
      { mysql2: "3.20.0" },
      { env: { OTEL_NODE_ENABLED_INSTRUMENTATIONS: "mysql2,sqlite,grpc" } },
    ],
  ])("%s", async ([, versions, options]) => expect(await linesFor(versions, options)).toEqual([]));
});

test("a library that an ES module imports after spanlog/auto is traced, with no warning", async () => {
  const { env, logs } = await startCollector();
  const app = scriptFile('import "spanlog/auto"; import pino from "pino"; pino().info("hello");', "app.mjs");
  const { stderr } = await start([app], { env: { ...env, ...NO_METRICS } }).done;
  expect([stderr, logs.map(({ body }) => body)]).toEqual(["", ["hello"]]);
});

const REPORT = [/: (not )?traced\b/, /the app's packages are/, /channels heard/, /instrumentations started/];

test("OTEL_LOG_LEVEL=debug says what is traced, by what, and what is not and why", async () => {
  const versions = { pg: "8.20.0", ioredis: "5.11.0", mysql2: "3.20.0", postgres: "3.4.0" };
  const env = { OTEL_LOG_LEVEL: "debug", OTEL_NODE_DISABLED_INSTRUMENTATIONS: "mysql2,undici" };
  const warns = [/nothing is exported from postgres/, ...REPORT];
  const lines = await linesFor(versions, { helpers: { [instrumentation("pg")]: { pg: "^8.0.0" } }, env, warns });
  const off = "not traced, since an OTEL_NODE_…_INSTRUMENTATIONS variable says so";
  expect(lines.slice(0, -1)).toEqual([
    "HTTP and gRPC servers, and node:http requests: traced by spanlog",
    `fetch: ${off}`,
    expect.stringMatching(/^the app's packages are those of .*package.json$/),
    `pg 8.20.0: traced by ${instrumentation("pg")}, unless it is in a bundle`,
    "ioredis 5.11.0: traced by spanlog",
    `mysql2 3.20.0: ${off}`,
    "postgres 3.4.0: not traced: update postgres to 4 or later",
    expect.stringMatching(/^node:sqlite: /),
    "console: traced by spanlog",
    "channels heard, in a bundle too: postgres, ioredis, redis, mongoose, graphql",
    `instrumentations started: ${instrumentation("pg")}`,
  ]);
});

test("the debug report names a trace that the process was started in", async () => {
  const id = "a".repeat(32);
  const env = { OTEL_LOG_LEVEL: "debug", TRACEPARENT: `00-${id}-${"b".repeat(16)}-00` };
  expect((await linesFor({}, { env, warns: [...REPORT, /TRACEPARENT is set/] })).at(-1)).toBe(
    `TRACEPARENT is set, so work that starts no trace of its own is in ${id}, which is not sampled`,
  );
});

describe.concurrent("the plug-in names each library that must stay external:", () => {
  const VERSIONS = {
    pg: "7.0.0",
    mysql2: "3.9.0",
    ioredis: "5.11.0",
    mongoose: "9.7.0",
    mongodb: "7.0.0",
    graphql: "16.0.0",
    kafkajs: "2.0.0",
    bullmq: "6.0.0",
  };
  const esbuild = (platform) => `import { build } from "esbuild";
    await build({ entryPoints: ["app.js"], bundle: true, write: false, platform: "${platform}", external: ["kafkajs"], plugins: [spanlog.esbuild()] });`;
  const rollup = `import { rollup } from "rollup";
    const find = { name: "find", resolveId: (id, from) => from && process.cwd() + "/node_modules/" + id + "/index.js" };
    await rollup({ input: "app.js", external: ["kafkajs"], plugins: [find, spanlog.rollup()] });`;
  const webpack = `import webpack from "webpack";
    webpack({ mode: "none", target: "node", entry: "./app.js", externals: { kafkajs: "commonjs kafkajs" }, plugins: [spanlog.webpack()] }, () => {});`;

  test.for([
    ["esbuild", esbuild("node"), ["graphql", "mysql2", "pg"]],
    ["esbuild, for a page", esbuild("browser"), []],
    ["Rollup, which does not say for what", rollup, ["mysql2", "pg"]],
    ["webpack", webpack, ["graphql", "mysql2", "pg"]],
  ])("%s", async ([, source, named]) => {
    const cwd = scratch();
    const app = Object.keys(VERSIONS).map((name) => `import "${name}";`);
    const files = {
      ...packages(VERSIONS),
      "node_modules/mongodb/lib/cmap/connection.js": "",
      "app.js": app.join("\n"),
      "build.mjs": `import spanlog from "spanlog/plugin"; ${source}`,
    };
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(cwd, name)), { recursive: true });
      scriptFile(text, name, cwd);
    }
    const { code, stderr } = await start(["--no-warnings", "build.mjs"], {
      cwd,
      warns: /cannot be traced inside a bundle/,
    }).done;
    const cure = (name) =>
      `spanlog: ${name} cannot be traced inside a bundle: keep it external and install ${instrumentation(name)}`;
    expect([code, stderr.split("\n").filter(Boolean).sort()]).toEqual([
      0,
      named.map((name) => expect.stringContaining(cure(name))),
    ]);
  });
});
