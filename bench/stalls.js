// What watching for stalls costs: on a busy server, and in an idle process.
import { compare, ROUNDS } from "./compare.js";
import { runCase } from "./processes.js";
import { runServers } from "./servers.js";

const SIDES = [{ SPANLOG_STALLS: "100" }, {}];

async function onServer(receiver) {
  const rounds = [];
  const sides = SIDES.map((env) => ["spanlog", env]);
  for (let round = 0; round < ROUNDS * 2; round++) rounds.push(await runServers("shop", sides, receiver));
  const shares = rounds.map(([on, off]) => (on.cost / off.cost - 1) * 100).sort((a, b) => a - b);
  const [low, median, high] = [0.25, 0.5, 0.75].map((at) => shares[Math.round((shares.length - 1) * at)].toFixed(1));
  return `${median}% (${low} to ${high})`;
}

export async function stalls(receiver) {
  const idle = SIDES.map((env) => () => runCase("idle", "", 0, { env }));
  const added = async (unit, key) => (await compare(unit, idle, { key, asRatio: false, rounds: 3 }))[2];
  console.log("| `SPANLOG_STALLS=100` | Adds |\n|---|---|");
  console.log(`| To the whole CPU of the Express request | ${await onServer(receiver)} |`);
  console.log(`| CPU in each second, while idle | ${await added("ms", "cost")} |`);
  console.log(`| Memory (RSS) | ${await added("MB", "memory")} |`);
}
