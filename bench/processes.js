// Starts the measured processes, and checks that each delivered every record.
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { fileURLToPath } from "node:url";

export const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const CLEAN = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(OTEL_|LOG_|TRACE|DEBUG|NODE_)|proxy/i.test(name)),
);

export function launch(file, args = [], options = {}) {
  const { env, cwd, flags = [], stdout = "inherit", execPath = path("node_modules/node/bin/node") } = options;
  const execArgv = [...flags, ...(process.env.BENCH_FLAGS?.split(" ") ?? [])];
  const child = fork(path(file), args.map(String), {
    execPath,
    execArgv,
    cwd,
    stdio: ["ignore", stdout, "inherit", "ipc"],
    env: { ...CLEAN, ...env },
  });
  const closed = once(child, "exit");
  async function next() {
    const [message] = await Promise.race([
      once(child, "message"),
      closed.then(() => Promise.reject(new Error(`${file} ${args} ended early`))),
    ]);
    return message;
  }
  const ask = (message = "") => child.send(message) && next();
  return { child, next, ask, closed };
}

export async function startReceiver(...args) {
  const { child, next, ask } = launch("receiver.js", args);
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await next()}` };
  return { env, tally: ask, stop: () => child.disconnect() };
}

function check(what, delivered, expected) {
  if (delivered !== expected) throw new Error(`${what} delivered ${delivered} of ${expected} records`);
}

export async function runCase(
  side,
  scenario,
  count,
  { receiver, expected = count + (scenario === "child"), flags, env, execPath } = {},
) {
  const file = path(`../.cache/bench-${process.pid}.log`);
  const { next, closed } = launch(`cases/${side}.js`, [scenario, count, file], {
    env: { ...receiver?.env, ...env },
    flags,
    execPath,
  });
  const result = await next();
  await closed;
  if (receiver) {
    const { spans, logs } = await receiver.tally();
    check(`${side} ${scenario}`, spans.records + logs.records, expected);
  } else if (scenario.startsWith("file")) {
    check(`${side} ${scenario}`, readFileSync(file, "latin1").split("\n").length - 1, count);
    rmSync(file);
  }
  return result;
}

const CONNECTIONS = 16;
const REQUEST = "GET /orders/7?full=1 HTTP/1.1\r\nHost: shop.test\r\nUser-Agent: bench\r\nAccept: */*\r\n\r\n";

export async function load(port, requests) {
  async function drive() {
    const socket = connect(port, "127.0.0.1");
    for (let n = 0; n < requests / CONNECTIONS; n++) {
      socket.write(REQUEST);
      await once(socket, "data");
    }
    socket.end();
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, drive));
}

export async function runServer(side, count, receiver) {
  const { next, ask, closed } = launch(`cases/${side}.js`, ["http", count], { env: receiver.env });
  const port = await next();
  await load(port, count / 4);
  await ask();
  await load(port, count);
  const result = await ask();
  await closed;
  check(`${side} http`, (await receiver.tally()).spans.records, side === "bare" ? 0 : count * 1.25);
  return result;
}
