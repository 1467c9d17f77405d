import { describe, expect, onTestFinished, test } from "vitest";
import { majorOf, start, until } from "../support/child.js";
import { freePort, startCollector } from "../support/collector.js";
import { compile, createApp, FAILED, inTrace, manifest, recipe, request, SERVER, tsconfig } from "./support.js";

async function serveApp(cwd, file, ready) {
  await compile(cwd);
  const collector = await startCollector();
  const port = await freePort();
  const env = { ...collector.env, PORT: String(port), OTEL_BSP_SCHEDULE_DELAY: "50", OTEL_BLRP_SCHEDULE_DELAY: "10" };
  const server = start(["--import", "spanlog/auto", file], { cwd, env: { ...env, OTEL_METRICS_EXPORTER: "none" } });
  onTestFinished(() => server.child.kill() && server.done);
  await server.printed(ready);
  return async (path, status, logs) => {
    const id = await request(`http://127.0.0.1:${port}${path}`, status);
    await until(() => inTrace(collector.spans, id).length > 0 && inTrace(collector.logs, id).length >= logs);
    const [span, ...others] = inTrace(collector.spans, id);
    expect([span.kind, others, server.output.stderr]).toEqual([SERVER, [], ""]);
    return { span, logs: inTrace(collector.logs, id) };
  };
}

const MODULE = `import { Controller, Get, Logger, Module, Param } from "@nestjs/common";
  @Controller("orders")
  class OrdersController {
    private readonly logger = new Logger("Orders");
    @Get(":id")
    find(@Param("id") id: string) {
      if (id === "boom") throw new RangeError("boom");
      this.logger.log("found", { id });
      this.logger.error("late", new TypeError("slow").stack);
      return {};
    }
  }
  @Module({ controllers: [OrdersController] })
  export class AppModule {}`;

describe.each([
  ["Express", (main) => main],
  [
    "Fastify",
    (main) =>
      `import { FastifyAdapter } from "@nestjs/platform-fastify";\n${main.replace("AppModule, ", "$&new FastifyAdapter(), ")}`,
  ],
])("NestJS on %s", (_, adapt) => {
  test("names spans by route, logs in their traces, and records a controller's exception", async () => {
    const cwd = createApp([], {
      "package.json": manifest(),
      "tsconfig.json": tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
      "main.ts": adapt(recipe("main.ts"))
        .replace("await app.listen", 'app.setGlobalPrefix("api");\n$&')
        .replace("void bootstrap()", '$&.then(() => console.log("ready"))'),
      "app.module.ts": MODULE,
    });
    const ask = await serveApp(cwd, "main.js", /^ready/m);
    expect(await ask("/api/orders/7", 200, 2)).toMatchObject({
      span: { name: "GET /api/orders/:id" },
      logs: [
        { body: "found", scope: { name: "shop:Orders" }, attributes: { id: "7" } },
        { body: "late", attributes: { "exception.type": "TypeError", "exception.message": "slow" } },
      ],
    });
    expect((await ask("/api/orders/boom", 500, 1)).span).toMatchObject({
      name: "GET /api/orders/:id",
      status: { code: FAILED, message: "boom" },
      events: [{ attributes: { "exception.type": "RangeError" } }],
    });
    expect((await ask("/api/nothing", 404, 0)).span.name).toBe("GET");
  });
});

const fastifyWith = (option) => `import Fastify from "fastify";
  import { createLogger } from "spanlog"; import { pinoLogger } from "spanlog/adapters";
  const app = Fastify({ ${option} });
  app.get<{ Params: { id: string } }>("/orders/:id", async (request) => {
    request.log.info({ id: request.params.id }, "looking up");
    return {};
  });
  await app.listen({ port: Number(process.env.PORT ?? 3000), host: "127.0.0.1" });`;

test.for([
  ["its own logger", "logger: true"],
  ["pinoLogger", `${majorOf("fastify") < 5 ? "logger" : "loggerInstance"}: pinoLogger(createLogger("shop"))`],
])("Fastify's lines are in the request's trace, with %s", async ([, option]) => {
  const server = fastifyWith(option);
  const cwd = createApp([], { "package.json": manifest(), "tsconfig.json": tsconfig(), "server.ts": server });
  const { span, logs } = await (await serveApp(cwd, "server.js", /listening/))("/orders/7?token=t", 200, 3);
  expect(span.name).toBe("GET /orders/:id");
  expect(logs).toMatchObject([
    {
      body: "incoming request",
      attributes: { reqId: "req-1", req: { method: "GET", url: "/orders/7?token=REDACTED" } },
    },
    { body: "looking up", attributes: { id: "7" } },
    { body: "request completed", attributes: { res: { statusCode: 200 } } },
  ]);
});
