// Sends one request through two services. Without an OTLP endpoint, it runs itself under `spanlog view`.
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

const path = (name) => fileURLToPath(new URL(name, import.meta.url));
const children = [];

function start(file, args, options) {
  const child = fork(path(file), args, options);
  children.push({ child, exited: once(child, "exit") });
  return children.at(-1);
}

async function startService(file, env) {
  // tsx compiles `using`, which Node runs by itself from version 24.
  const execArgv = ["tsx", "spanlog/register"].flatMap((name) => ["--import", import.meta.resolve(name)]);
  const { child, exited } = start(file, [], { execArgv, env: { ...process.env, ...env } });
  const failed = exited.then(() => Promise.reject(new Error(`${file} did not start`)));
  const [port] = await Promise.race([once(child, "message"), failed]);
  return `http://127.0.0.1:${port}`;
}

function isMissing(name) {
  try {
    return !import.meta.resolve(name);
  } catch {
    return true;
  }
}

const missing = ["express", "tsx"].filter(isMissing);
const endpoint = process.env.OTEL_EXPORTER_OTLP_ENDPOINT;
if (missing.length > 0) {
  console.error(`The demo needs more packages: npm install ${missing.join(" ")}`);
  process.exitCode = 1;
} else if (endpoint) {
  try {
    const shop = await startService("shop.ts", { STOCK_URL: await startService("stock.ts") });
    const reply = await fetch(`${shop}/checkout/42`, { method: "POST" });
    console.log(
      `The shop answered ${reply.status} ${await reply.text()}, and the trace goes to ${new URL(endpoint).origin}.`,
    );
  } finally {
    // By a message, since on Windows `kill()` leaves a process no time to deliver what it holds.
    for (const { child } of children) if (child.connected) child.send("stop");
    await Promise.all(children.map(({ exited }) => exited));
  }
} else {
  const args = ["view", "--port", "0", ...process.argv.slice(2), "--", process.execPath, path("run.js")];
  const { child, exited } = start("../../dist/cli.js", args);
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => child.kill(signal));
  process.exitCode = (await exited)[0] ?? 0;
}
