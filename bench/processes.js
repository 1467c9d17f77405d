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
  const { env, cwd, flags = [], stdout = "inherit" } = options;
  const execArgv = [...flags, ...(process.env.BENCH_FLAGS?.split(" ") ?? [])];
  const child = fork(path(file), args.map(String), {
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

/** Counts the lines of a process's stdout, which is a pipe, as in a container. */
function countLines({ stdout }) {
  let lines = 0;
  stdout?.on("data", (chunk) => {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
  });
  return stdout && once(stdout, "close").then(() => lines);
}

/** spanlog writes JSON by default in production. */
const PRODUCTION = { NODE_ENV: "production" };

export async function runCase(side, scenario, count, { receiver, warmUp = 200_000, env, ...options } = {}) {
  const { expected = warmUp + count + (scenario === "child") } = options;
  const file = path(`../.cache/bench-${process.pid}.log`);
  const { child, next, closed } = launch(`cases/${side}.js`, [scenario, count, file, warmUp], {
    env: { ...PRODUCTION, ...receiver?.env, ...env },
    stdout: scenario === "stdout" ? "pipe" : "inherit",
    ...options,
  });
  const printed = countLines(child);
  const result = await next();
  await closed;
  if (receiver) {
    const { spans, logs } = await receiver.tally();
    check(`${side} ${scenario}`, spans.records + logs.records, expected);
  } else if (scenario.startsWith("file")) {
    check(`${side} ${scenario}`, readFileSync(file, "latin1").split("\n").length - 1, expected);
    rmSync(file);
  } else if (printed) check(`${side} ${scenario}`, await printed, expected);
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

export async function runServer(side, scenario, count, receiver) {
  // The peer's logs are pino's, which are printed and not exported.
  const env = { ...PRODUCTION, ...receiver.env, OTEL_LOGS_EXPORTER: "none" };
  const { child, next, ask, closed } = launch(`cases/${side}.js`, [scenario, count], { env, stdout: "pipe" });
  const printed = countLines(child);
  const port = await next();
  await load(port, count / 2);
  await ask();
  await load(port, count);
  const result = await ask();
  await closed;
  const [requests, spans, logs] = [side === "bare" ? 0 : count * 1.5, ...(scenario === "shop" ? [4, 2] : [1, 0])];
  check(`${side} ${scenario}`, (await receiver.tally()).spans.records, requests * spans);
  check(`${side} ${scenario}`, await printed, requests * logs);
  return result;
}

const [BURST, BURSTS] = [800, 20];
/** Between bursts a server looks idle, and V8 would give up its memory and compiled code, for some servers only. */
const IN_TURN = ["--no-memory-reducer", "--expose-gc"];

/** For a difference smaller than the machine's drift: the servers all stay up, and take short bursts in turn. */
export async function runServersInTurn(scenario, sides, receiver) {
  const servers = [];
  for (const variables of sides) {
    const env = { ...PRODUCTION, ...receiver.env, OTEL_LOGS_EXPORTER: "none", BENCH_BURSTS: "1", ...variables };
    const server = launch("cases/spanlog.js", [scenario, 0], { env, flags: IN_TURN, stdout: "pipe" });
    server.child.stdout.resume();
    servers.push({ ...server, port: await server.next(), cost: 0 });
  }
  for (let burst = -BURSTS; burst < BURSTS; burst++) {
    for (const server of burst % 2 ? servers.toReversed() : servers) {
      const before = await server.ask(burst === 1 - BURSTS ? "age" : "");
      await load(server.port, BURST);
      const cost = (await server.ask()) - before;
      if (burst >= 0) server.cost += cost;
    }
  }
  for (const { child } of servers) child.kill("SIGKILL");
  await Promise.all(servers.map(({ closed }) => closed));
  const spans = sides.length * BURST * BURSTS * 2 * 4;
  // A stall that the machine causes is one span more.
  check(scenario, Math.min((await receiver.tally()).spans.records, spans), spans);
  return servers.map(({ cost }) => cost);
}
