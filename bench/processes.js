// Starts the measured processes, and checks that each delivered every record.
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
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

export function check(what, delivered, expected) {
  if (delivered !== expected) throw new Error(`${what} delivered ${delivered} of ${expected} records`);
}

/** Counts the lines of a process's stdout, which is a pipe, as in a container. */
export function countLines({ stdout }) {
  let lines = 0;
  stdout?.on("data", (chunk) => {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
  });
  return stdout && once(stdout, "close").then(() => lines);
}

/** spanlog writes JSON by default in production. */
export const PRODUCTION = { NODE_ENV: "production" };

/** Lets one process work at a time. Each call waits for its turn, and gives the function that ends that turn. */
function turnTaker() {
  let last = Promise.resolve();
  return () => {
    const earlier = last;
    return new Promise((begin) => {
      last = new Promise((end) => earlier.then(() => begin(end)));
    });
  };
}

/** Gives the result, and how many records the receiver must have had. */
async function runOne([side, scenario, count, { warmUp = 200_000, env, ...options } = {}], at, receiver, takeTurn) {
  const { expected = warmUp + count + (scenario === "child") } = options;
  const file = path(`../.cache/bench-${process.pid}-${at}.log`);
  let endTurn = await takeTurn();
  const { child, next, ask, closed } = launch(`cases/${side}.js`, [scenario, count, file, warmUp], {
    env: { ...PRODUCTION, ...receiver?.env, ...env },
    stdout: scenario === "stdout" ? "pipe" : "inherit",
    ...options,
  });
  const printed = countLines(child);
  let result = await next();
  for (; result === "paused"; result = await ask()) {
    endTurn();
    endTurn = await takeTurn();
  }
  await closed;
  endTurn();
  if (scenario.startsWith("file")) {
    check(`${side} ${scenario}`, readFileSync(file, "latin1").split("\n").length - 1, expected);
    rmSync(file);
  } else if (printed) check(`${side} ${scenario}`, await printed, expected);
  return { ...result, expected };
}

/**
 * The machine's speed drifts from one second to the next, so a row's processes take short turns at their work.
 * Each case is a side, a scenario, a count and options.
 */
export async function runCases(cases, receiver) {
  const takeTurn = turnTaker();
  const results = await Promise.all(cases.map((each, at) => runOne(each, at, receiver, takeTurn)));
  if (receiver) {
    const { spans, logs } = await receiver.tally();
    const expected = results.reduce((sum, each) => sum + each.expected, 0);
    check(cases[0][1], spans.records + logs.records, expected);
  }
  return results;
}

export const runCase = async (side, scenario, count, { receiver, ...options } = {}) =>
  (await runCases([[side, scenario, count, options]], receiver))[0];
