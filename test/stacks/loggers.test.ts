// The app's own loggers, with nothing else installed.
import { describe, expect, test } from "vitest";
import { STACK } from "../support/child.js";
import { AUTO, runClients } from "./clients.js";

const linesOf = ({ stdout }) => stdout.split("\n").filter(Boolean);
const jsonOf = (app) => linesOf(app).map((line) => JSON.parse(line));
const copies = ({ logs }) => logs.map(({ severityNumber, body, attributes }) => [severityNumber, body, attributes]);
const idsOf = ({ traceId, spanId }) => ({ trace_id: traceId, span_id: spanId, trace_flags: "01" });
const exception = (type, message) => ({
  "exception.type": type,
  "exception.message": message,
  "exception.stacktrace": expect.stringMatching(/\n +at .*app\.mjs/),
});
/** As pg throws it. */
const DUPLICATE = `Object.assign(new Error('duplicate key value violates unique constraint "users_key"'),
  { code: "23505", severity: "ERROR", routine: "_bt_check_unique", detail: "Key (name)=(Zebra) already exists." })`;

describe.concurrent.each(STACK === "oldest" ? ["pino-8.0", "pino"] : ["pino"])("%s", (name) => {
  const run = (source, options) => runClients(`import pino from "${name}"; ${source}`, options);

  test("a line gains its span's ids and nothing else, and one redacted copy is exported", async () => {
    const source = `const logger = pino({ level: "debug", timestamp: false, base: { app: "shop" }, redact: ["name"] }, pino.destination({ sync: true }));
      const fields = Object.freeze({ name: VALUE, password: "hunter2", id: 2n ** 63n, job: { trace_id: "other" } });
      logger.info("outside");
      log.withSpan("s", () => {
        logger.child({ user: 7 }).debug(fields, "paid %d", 3);
        logger.trace("off");
      });`;
    const [app, plain] = await Promise.all([run(source), run(source, { flags: [] })]);
    const [[span], [outside, inside]] = [app.spans, linesOf(plain)];
    expect(linesOf(app)).toEqual([outside, `${inside.slice(0, -1)},${JSON.stringify(idsOf(span)).slice(1)}`]);
    const fields = {
      name: "[Redacted]",
      password: "[REDACTED]",
      id: "9223372036854775808",
      job: { trace_id: "other" },
    };
    expect(copies(app)).toEqual([
      [9, "outside", { app: "shop" }],
      [5, "paid 3", { app: "shop", user: 7, ...fields }],
    ]);
    expect(app.logs.map(({ spanId }) => spanId)).toEqual([undefined, span.spanId]);
  });

  test("renamed keys, levels of its own and errors", async () => {
    const app = await run(`const logger = pino({
        messageKey: "text", customLevels: { audit: 35 }, formatters: { level: (severity) => ({ severity }) }, timestamp: () => ',"at":1',
      });
      logger.audit({ time: "noon" }, "seen");
      logger.error(new RangeError("no stock"));
      logger.fatal(${DUPLICATE});`);
    expect([copies(app).slice(0, 2), app.logs[0].severityText]).toEqual([
      [
        [11, "seen", { time: "noon" }],
        [17, "no stock", exception("RangeError", "no stock")],
      ],
      "audit",
    ]);
    expect([app.logs[2].attributes["exception.code"], app.exported.includes("Zebra")]).toEqual(["23505", false]);
  });

  test("ids that the app adds stand once, and an unsampled trace has them too", async () => {
    const source = `log.withSpan("s", () => { pino({ mixin: () => ({ trace_id: "mine" }) }).info("a"); pino().info("b"); });`;
    const app = await run(source, { env: { OTEL_TRACES_SAMPLER: "always_off" } });
    const [a, b] = ["a", "b"].map((msg) => linesOf(app).find((line) => JSON.parse(line).msg === msg));
    expect([a.match(/trace_id/g).length, JSON.parse(b)]).toMatchObject([
      1,
      { trace_id: app.logs[1].traceId, trace_flags: "00" },
    ]);
  });

  test("a destination or a transport that prints through console gives no second copy", async () => {
    const transport = `import { Writable } from "node:stream";
      export default () => new Writable({ write(line, _, done) { console.log(String(line).trim()); done(); } });`;
    const app = await run(
      `pino({}, { write: (line) => console.log(line.trim()) }).info("direct");
      pino({ transport: { target: process.cwd() + "/print.mjs" } }).info("threaded");
      await sleep(2000);`,
      { files: { "print.mjs": transport } },
    );
    expect([jsonOf(app).map(({ msg }) => msg), app.logs.map(({ body }) => body)]).toEqual(
      Array(2).fill(["direct", "threaded"]),
    );
  });

  test.runIf(STACK === "newest")("what `hooks.streamWrite` hides is not exported", async () => {
    const app = await run(`const hooks = { streamWrite: (line) => line.replaceAll("Zebra", "***") };
      log.withSpan("s", () => pino({ hooks }).child({}).info({ name: "Zebra" }, "for Zebra"));`);
    expect([copies(app), jsonOf(app)]).toMatchObject([[[9, "for ***", { name: "***" }]], [idsOf(app.spans[0])]]);
    expect(Object.keys(app.logs[0].attributes)).toEqual(["name"]);
  });
});

test("an official instrumentation of pino that the app registers serves alone", async () => {
  const app =
    await runClients(`import { createRequire } from "node:module"; const require = createRequire(import.meta.url);
    new (require("@opentelemetry/instrumentation-pino").PinoInstrumentation)();
    log.withSpan("s", () => require("pino")().info("once"));`);
  expect([app.stdout.match(/trace_id/g).length, app.logs.map(({ scope }) => scope.name)]).toEqual([
    1,
    ["@opentelemetry/instrumentation-pino"],
  ]);
});

test("Fastify's own logger joins the request", async () => {
  const app = await runClients(`import Fastify from "fastify";
    const server = Fastify({ logger: true }).get("/orders/:id", (request) => { request.log.warn("low stock"); return {}; });
    await (await fetch(await server.listen({ port: 0, host: "127.0.0.1" }) + "/orders/7")).text();
    await server.close();`);
  const { traceId, spanId } = app.span("GET /orders/:id");
  expect(jsonOf(app).find(({ msg }) => msg === "low stock")).toMatchObject(idsOf({ traceId, spanId }));
  expect(app.logs.filter((log) => log.traceId === traceId).map(({ body }) => body)).toEqual([
    "incoming request",
    "low stock",
    "request completed",
  ]);
});

describe.concurrent("winston", () => {
  const run = (source, options) =>
    runClients(
      `import winston from "winston"; const { createLogger: create, format, transports } = winston; ${source}`,
      options,
    );

  test("a line gains its span's ids, and is exported once however many transports take it", async () => {
    const source = `const logger = create({ level: "verbose", transports: [new transports.Console(), new transports.File({ filename: "app.log" })] });
      const info = { message: "paid", password: "hunter2" };
      log.withSpan("s", () => { logger.verbose(info); logger.debug("off"); });
      logger.warn(info);
      await sleep(50);
      console.log(JSON.stringify(Object.keys(info)));`;
    const options = { env: { OTEL_NODE_DISABLED_INSTRUMENTATIONS: "console" } };
    const [app, plain] = await Promise.all([run(source, options), run(source, { flags: [] })]);
    const [inside, ...rest] = jsonOf(plain);
    expect(jsonOf(app)).toEqual([{ ...inside, ...idsOf(app.spans[0]) }, ...rest]);
    expect(copies(app)).toEqual([6, 13].map((severity) => [severity, "paid", { password: "[REDACTED]" }]));
  });

  test("behind a slow transport, each line keeps its own request and its own time", async () => {
    const app =
      await run(`let written = 0; const slow = Object.assign(new transports.Console(), { log(_, done) { written++; setTimeout(done, 2); } });
      const logger = create({ transports: [slow] });
      await callers((n) => { for (let i = 0; i < 5; i++) logger.info("line", { n }); });
      while (written < 105) await sleep(10);`);
    const callerOf = ({ spanId }) => app.parentOf({ parentSpanId: spanId });
    const isAstray = (log) =>
      callerOf(log)?.attributes.n !== log.attributes.n ||
      BigInt(log.timeUnixNano) > BigInt(callerOf(log).endTimeUnixNano);
    expect([app.logs.length, app.logs.filter(isAstray)]).toEqual([105, []]);
  });

  test("what the app's formats hide or leave out is not exported", async () => {
    const app = await run(`const hide = format((info) => (info.private ? false : Object.assign(info, { name: "***" })));
      const write = (options, own) => { const logger = create({ ...options, transports: [new transports.Console(own)] });
        logger.info("hello", { name: "Zebra" }); return logger; };
      write({ format: format.combine(hide(), format.json()) }).info("Zebra", { private: true });
      write({}, { format: format.combine(hide(), format.colorize({ all: true }), format.simple()), forceConsole: true }).info("Zebra", { private: true });
      write({ format: format.json({ replacer: (key, value) => (key === "name" ? "***" : value) }) });
      create({ format: format.printf(({ message }) => message.replace("Zebra", "***")), transports: [new transports.Console()] }).info("for Zebra");`);
    expect([copies(app), app.exported.includes("Zebra")]).toEqual([
      [...Array(3).fill([9, "hello", { name: "***" }]), [9, "for ***", {}]],
      false,
    ]);
  });

  test("an error is exported as one, however it is given", async () => {
    const app = await run(`const logger = create({ transports: [new transports.Console()] });
      const error = () => new RangeError("no stock");
      logger.error(error());
      logger.error("failed", { error: error() });
      logger.error("failed", { stack: error().stack, order: 7 });
      logger.error(${DUPLICATE});
      logger.error("failed", { error: ${DUPLICATE} });
      logger.error("failed", ${DUPLICATE});`);
    const noStock = exception("RangeError", "no stock");
    expect([copies(app).slice(0, 3), app.logs.length, app.exported.match(/.{0,200}Zebra/g)]).toEqual([
      [
        [17, "no stock", noStock],
        [17, "failed", noStock],
        [17, "failed", { ...noStock, order: 7 }],
      ],
      6,
      null,
    ]);
  });
});

describe.concurrent("console", () => {
  test("prints as it does untraced, and the copy has no more than the line shows", async () => {
    const source = `class Secret { value = "Zebra"; [Symbol.for("nodejs.util.inspect.custom")]() { return "<secret>"; } }
      const touched = () => console.log("touched");
      log.withSpan("s", () => console.log("paid %d", 3, { password: "hunter2", key: new Secret(), get late() { return touched(); }, toJSON: touched }));
      console.warn("\\x1b[33mlow\\x1b[0m");
      console.error("failed:", new RangeError("no stock"));
      console.debug({ a: { b: { c: { name: "Zebra" } } } });
      console.log();`;
    const [app, plain] = await Promise.all([runClients(source), runClients(source, { flags: [] })]);
    const withoutFolder = ({ stdout, stderr }) => [stdout, stderr.replace(/test-\w+/g, "")];
    expect(withoutFolder(app)).toEqual(withoutFolder(plain));
    expect(copies(app)).toEqual([
      [9, expect.stringMatching(/^paid 3 \{ password: '\[REDACTED\]', key: '<secret>', late: '\[Getter\]'/), {}],
      [13, "low", {}],
      [17, "failed: RangeError: no stock", exception("RangeError", "no stock")],
      [5, "{ a: { b: { c: '[Object]' } } }", {}],
    ]);
    expect(app.logs[0].spanId).toBe(app.spans[0].spanId);
  });

  test("a warning of Node's, which Node prints with console.error, is exported as a warning", async () => {
    const flags = ["--warnings", ...AUTO];
    const app = await runClients('process.emitWarning("too old", "DeprecationWarning");', { flags });
    expect(app.stderr).toContain("DeprecationWarning: too old");
    expect(copies(app)).toEqual([[13, app.stderr.trim(), {}]]);
  });

  test("nothing loops, and no sink prints a line again", async () => {
    const app = await runClients(`import pino from "pino"; import * as spanlog from "spanlog";
      const logger = pino(pino.destination({ sync: true }));
      spanlog.configure({ sinks: [
        { log: ({ message }) => logger.info("forwarded " + message) },
        spanlog.batchSink(({ records }) => console.log("sent " + records.map(({ message }) => message)), { delay: 0 }),
        spanlog.logProcessorSink({ onEmit: ({ body }) => body === "printed" && setTimeout(console.log, 0, "processed"), async forceFlush() {}, async shutdown() {} }),
      ] });
      log.info("own");
      console.log("printed");
      await sleep(200);
      await spanlog.shutdown();
      console.log("after");`);
    expect([
      linesOf(app)
        .map((line) => /"msg":"(.*)"/.exec(line)?.[1] ?? line)
        .sort(),
      app.logs.map(({ body }) => body),
      app.stderr,
    ]).toEqual([["after", "forwarded own", "printed", "processed", "sent own,printed"], ["own", "printed"], ""]);
  });

  test("captureConsole and the adapter give one record each, and a wrapped exporter gets the copies", async () => {
    const app =
      await runClients(`import { captureConsole, configure, otlpSink } from "spanlog"; import { pinoLogger } from "spanlog/adapters";
      const otlp = otlpSink();
      configure({ sinks: [{ ...otlp, log: (record) => otlp.log(record) }] });
      const undo = captureConsole();
      console.log("captured");
      pinoLogger(log).info("adapted");
      undo();
      console.log("copied");`);
    expect([app.stdout, app.logs.map(({ scope, body }) => [scope.name, body])]).toEqual([
      "copied\n",
      [
        ["console", "captured"],
        ["app", "adapted"],
        ["spanlog:console", "copied"],
      ],
    ]);
  });

  test.for([
    [{ LOG_LEVEL: "warn" }, ["b"]],
    [{ LOG_LEVEL: "spanlog:console=silent" }, []],
    [{ OTEL_NODE_DISABLED_INSTRUMENTATIONS: "console" }, []],
  ])("%o exports %j", async ([env, bodies]) => {
    const app = await runClients('console.log("a"); console.warn("b");', { env });
    expect([app.stdout + app.stderr, app.logs.map(({ body }) => body)]).toEqual(["a\nb\n", bodies]);
  });
});
