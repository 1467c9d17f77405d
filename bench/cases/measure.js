// What each measured process has in common.
import { once } from "node:events";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { setImmediate, setTimeout } from "node:timers/promises";

export const [scenario, count, file] = [process.argv[2], Number(process.argv[3]), process.argv[4]];
const warmUp = Number(process.argv[5]);

const STATEMENTS = ["orders", "invoices", "returns", "shipments"].flatMap((table) => [
  `SELECT id, total, status, created_at FROM ${table} WHERE customer_id = $1 AND status = $2 ORDER BY created_at DESC`,
  `UPDATE ${table} SET status = $1, updated_at = now() WHERE id = $2 AND version = $3`,
]);
/** A program has few statements, unless it writes its values into them. */
const statement = process.env.BENCH_NEW_TEXTS ? (n) => `${STATEMENTS[n & 7]} /* ${n} */` : (n) => STATEMENTS[n & 7];

/** Five attributes of mixed types, with values that vary. */
export const attributes = (n) => ({
  "order.id": n,
  "db.query.text": statement(n),
  "user.name": `user-${n & 1023}`,
  amount: (n % 977) + 0.25,
  cached: (n & 1) === 0,
});

export async function helper() {
  await null;
}

export const fanOut = () => Promise.all(Array.from({ length: 1000 }, helper));

/** Gives a function that runs a GraphQL query for 100 items with two async fields. */
export async function prepareQuery() {
  const { buildSchema, execute, parse } = await import("graphql");
  const schema = buildSchema("type Item { name: String, price: Int } type Query { items: [Item] }");
  const items = Array.from({ length: 100 }, (_, n) => ({ name: async () => `item ${n}`, price: async () => n }));
  const document = parse("{ items { name price } }");
  return () => execute({ schema, document, rootValue: { items } });
}

export function cpuSince(start) {
  const { user, system } = process.cpuUsage(start);
  return user + system;
}

/** The work yields this often, as a server's would between requests. */
const TURN = 128;
/** It pauses this many times, and the other side of the row works meanwhile. */
const PAUSES = 32;
const pause = () => process.send("paused") && once(process, "message");

/** Reports µs of CPU for each record, on all threads: for the first half of the warm-up, and for `count` after it. */
export async function measure(work, { finish, mustWait = () => false }) {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  if (process.env.BENCH_STALL) delays.enable();
  async function costOf(from, to, end) {
    const start = process.cpuUsage();
    for (let first = from; first < to; first += TURN) {
      for (let n = first; n < Math.min(first + TURN, to); n++) {
        const pending = work(n);
        if (pending) await pending;
      }
      await setImmediate();
      while (mustWait(first + 2 * TURN)) await setTimeout(1);
      if (!process.env.BENCH_STALL && first % (TURN * Math.ceil(count / TURN / PAUSES)) < TURN) await pause();
    }
    await end?.();
    return cpuSince(start) / (to - from);
  }
  const first = await costOf(0, warmUp / 2);
  await costOf(warmUp / 2, warmUp);
  const cost = await costOf(warmUp, warmUp + count, finish);
  process.send({ cost, first, stall: delays.max / 1e6 }, () => process.exit());
}

/** Reports the bytes that each span holds while it waits in the queue. */
export async function measureQueue(work) {
  async function used() {
    globalThis.gc();
    // Buffers are given back a moment after a collection. Waiting on the event loop would let the export begin.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  }
  const before = await used();
  for (let n = 0; n < count; n++) work(n);
  return ((await used()) - before) / count;
}

const answer = (request, response) =>
  response.setHeader("content-type", "application/json").end(JSON.stringify({ path: request.url }));

/** An Express app whose request has three steps and two logs. `step(name, attributes, work)` runs one. */
export function shop(express, step, log) {
  let n = 0;
  return express().get("/orders/:id", async (request, response) => {
    log("order asked for", attributes(n++));
    for (const name of ["user", "order", "price"]) await step(name, attributes(n), helper);
    log("order found", attributes(n));
    response.json({ id: request.params.id });
  });
}

/**
 * Full collections in an idle process leave `process.nextTick` several times slower for good. Every server that has run
 * for long has had them, and in a short run chance would decide which side has.
 */
async function age() {
  await setImmediate();
  for (let n = 0; n < 3; n++) globalThis.gc();
}

/** A small server, which answers each message from the driver with its CPU so far. */
export function serve(http, finish, app = answer) {
  const server = http.createServer(app);
  server.listen(0, "127.0.0.1", () => process.send(server.address().port));
  process.on("message", async (order) => {
    await finish();
    if (order === "exit") process.exit();
    if (order === "age") await age();
    process.send(cpuSince());
  });
}

/** Reports the ns that one turn of `loop` takes, at best. */
export async function measureLoop(loop) {
  const costs = [];
  for (let round = 0; round < 5; round++) {
    const start = process.cpuUsage();
    await loop(count);
    costs.push((cpuSince(start) * 1000) / count);
  }
  process.send({ cost: Math.min(...costs) }, () => process.exit());
}

export async function awaitLoop(turns) {
  for (let n = 0; n < turns; n++) await null;
}
