// Measures servers under load. The machine drifts by more than tracing adds to a request, so a row's servers all stay
// up, and take short bursts in turn.
import { once } from "node:events";
import { connect } from "node:net";
import { check, countLines, launch, PRODUCTION } from "./processes.js";

const CONNECTIONS = 16;
const REQUEST = "GET /orders/7?full=1 HTTP/1.1\r\nHost: shop.test\r\nUser-Agent: bench\r\nAccept: */*\r\n\r\n";

async function load(port, requests) {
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

const BURSTS = 20;
/** V8 is still compiling a server's code after 30,000 requests, and more of it for a side that has more. */
const WARM_UP_BURSTS = 60;
/** How many requests each server answers, for this many that are measured. */
export const withWarmUp = (requests) => (requests * (WARM_UP_BURSTS + BURSTS)) / BURSTS;
/** Between bursts a server looks idle, and V8 would give up its memory and compiled code, for some servers only. */
export const IN_TURN = ["--no-memory-reducer", "--expose-gc"];
let rounds = 0;

/** Starts one server for each side, in an order that changes from round to round. */
export async function startEach(sides, start) {
  const servers = [];
  for (let n = 0, first = rounds++; n < sides.length; n++) {
    const at = (first + n) % sides.length;
    servers[at] = await start(sides[at]);
  }
  return servers;
}

/** Gives each server's µs of CPU for one of `requests`, once it is warm. */
export async function costsInTurn(servers, requests) {
  const cpuOfEach = (order) => Promise.all(servers.map(({ ask }) => ask(order)));
  async function bursts(count) {
    for (let burst = 0; burst < count; burst++) {
      for (const { port, ask } of burst % 2 ? servers.toReversed() : servers) {
        await load(port, requests / BURSTS);
        await ask();
      }
    }
  }
  await bursts(1);
  await cpuOfEach("age");
  await bursts(WARM_UP_BURSTS - 1);
  const before = await cpuOfEach();
  await bursts(BURSTS);
  return (await cpuOfEach()).map((cpu, at) => ({ cost: (cpu - before[at]) / requests }));
}

/** Each side is a case's name and its variables. */
export async function runServers(scenario, sides, receiver) {
  const requests = 16_000;
  const servers = await startEach(sides, async ([side, variables]) => {
    // The peer's logs are pino's, which are printed and not exported.
    const env = { ...PRODUCTION, ...receiver.env, OTEL_LOGS_EXPORTER: "none", ...variables };
    const server = launch(`cases/${side}.js`, [scenario, requests], { env, flags: IN_TURN, stdout: "pipe" });
    return { ...server, side, printed: countLines(server.child), port: await server.next() };
  });
  const costs = await costsInTurn(servers, requests);
  for (const { child } of servers) child.send("exit");
  await Promise.all(servers.map(({ closed }) => closed));
  const traced = servers.filter(({ side }) => side !== "bare");
  const [spans, logs] = (scenario === "shop" ? [4, 2] : [1, 0]).map((each) => each * withWarmUp(requests));
  // A stall that the machine causes is one span and one log more.
  const watches = sides.some(([, env]) => env?.SPANLOG_STALLS);
  const checkAll = (what, got, expected) => check(what, watches ? Math.min(got, expected) : got, expected);
  for (const { side, printed } of traced) checkAll(`${side} ${scenario}`, await printed, logs);
  checkAll(scenario, (await receiver.tally()).spans.records, spans * traced.length);
  return costs;
}
