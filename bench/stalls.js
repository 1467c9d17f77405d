// What watching for stalls costs: on a busy server, and in an idle process.
import { compare, ROUNDS } from "./compare.js";
import { runCase, runServer } from "./processes.js";

const SIDES = [{ SPANLOG_STALLS: "100" }, {}];

export async function stalls(receiver) {
  const served = SIDES.map((env) => () => runServer("spanlog", "shop", 32_000, receiver, env));
  const idle = SIDES.map((env) => () => runCase("idle", "", 0, { env }));
  const rows = {
    "All CPU of the Express request": () => compare("µs", served, { rounds: ROUNDS * 3, asRatio: false }),
    "CPU in each second, while idle": () => compare("ms", idle, { asRatio: false }),
    "Memory (RSS)": () => compare("MB", idle, { key: "memory", asRatio: false }),
  };
  console.log("| | `SPANLOG_STALLS=100` | Off | Difference |\n|---|---|---|---|");
  for (const [title, run] of Object.entries(rows))
    console.log(`| ${title} | ${(await run()).slice(0, 3).join(" | ")} |`);
}
