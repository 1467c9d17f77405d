import { onTestFinished } from "vitest";
import { succeed } from "../../package/support.js";
import { installed, start, until } from "../../support/child.js";
import { freePort, startCollector } from "../../support/collector.js";
import { FAILED, inTrace, request, SERVER } from "../support.js";

export const AUTO = ["--import", "spanlog/auto"];

/** Left to themselves, these tools report their use, or look for updates. */
export const OFFLINE = {
  ASTRO_TELEMETRY_DISABLED: "1",
  ASTRO_DISABLE_UPDATE_CHECK: "true",
  NUXT_TELEMETRY_DISABLED: "1",
  CHECKPOINT_DISABLE: "1",
  PM2_DISABLE_VERSION_CHECK: "1",
  PM2_DISCRETE_MODE: "1",
  DO_NOT_TRACK: "1",
};

/** Without the test runner's own variables, which would make it a build for tests. */
const PRODUCTION = { NODE_ENV: "production", TEST: undefined, VITEST: undefined, ...OFFLINE };

export const tool = (name, args, cwd, env) =>
  succeed(installed(`.bin/${name}`), args, { cwd, env: { ...PRODUCTION, ...env } });

export const QUICK = { OTEL_BSP_SCHEDULE_DELAY: "20", OTEL_BLRP_SCHEDULE_DELAY: "10" };

/** Starts a server, and gives the function that asks it for a path and gives that request's spans. */
export async function serveApp(args, { cwd, env, ready = /listening/i }) {
  const [collector, port] = [await startCollector(), await freePort()];
  const own = { ...collector.env, ...QUICK, HOST: "127.0.0.1", PORT: String(port) };
  const server = start(args, { cwd, env: { ...PRODUCTION, ...own, ...env } });
  onTestFinished(() => server.child.kill("SIGKILL") && server.done);
  await server.printed(ready, 60_000);
  return async (path, status, init) => {
    const id = await request(`http://127.0.0.1:${port}${path}`, status, init);
    const root = await until(() => inTrace(collector.spans, id).find(({ parentSpanId }) => /^b+$/.test(parentSpanId)));
    const spans = inTrace(collector.spans, id);
    const exceptions = spans.flatMap(({ events = [] }) =>
      events.map(({ attributes }) => attributes["exception.message"]),
    );
    return {
      name: root.name,
      hasFailed: root.status?.code === FAILED,
      reason: root.status?.message,
      servers: spans.filter(({ kind }) => kind === SERVER).length,
      inner: spans.filter((span) => span !== root).map(({ name }) => name),
      exceptions: [...new Set(exceptions)],
      warnings: server.output.stderr.match(/^spanlog: .*/gm) ?? [],
      spans,
    };
  };
}
