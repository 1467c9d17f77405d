// A million spans and a million logs under a 256 MiB heap: to a receiver that fails at random, and to none.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { launch, path, runCase, startReceiver } from "./processes.js";

const COUNT = 1_000_000;
const flags = ["--max-old-space-size=256", "--expose-gc"];

function print(title, { quarters, stats, peak }, lines) {
  const series = (key, digits) => quarters.map((quarter) => quarter[key].toFixed(digits)).join(", ");
  console.log(
    `\n${title}\n  seconds for each quarter: ${series("seconds", 1)}\n  MiB in use after each: ${series("mebibytes", 0)} (peak RSS ${peak.toFixed(0)})`,
  );
  for (const signal of ["spans", "logs"])
    console.log(`  ${signal}: ${JSON.stringify(stats[signal])}${lines?.(signal) ?? ""}`);
}

export async function soak() {
  const receiver = await startReceiver("--faulty");
  const result = await runCase("soak", "faulty", COUNT, { env: receiver.env, flags });
  const tally = await receiver.tally();
  receiver.stop();
  print("A receiver that fails one request in five", result, (signal) => {
    const { distinct, duplicates, failures } = tally[signal];
    return `; ${COUNT - distinct} lost, ${duplicates} duplicates, ${failures} failed requests`;
  });
  if (tally.spans.distinct + tally.logs.distinct < 2 * COUNT) process.exitCode = 1;
  // The receiver's port, now closed.
  print("A receiver that is down for good", await runCase("soak", "down", COUNT, { env: receiver.env, flags }));
  await killedWriters();
}

const KILLS = 200;
/** More numbers than a writer can use in its life. */
const RANGE = 1_000_000;

/** Two writers at a time share a spool, and each is killed at a random moment. `spanlog send` has the last word. */
export async function killedWriters() {
  const receiver = await startReceiver("--faulty");
  const spool = path("../.cache/soak-spool");
  rmSync(spool, { recursive: true, force: true });
  const env = { ...receiver.env, SPANLOG_SPOOL: spool, OTEL_LOG_LEVEL: "none" };
  const ranges = [];
  let started = 0;
  async function killInTurn(lane) {
    const file = path(`../.cache/soak-progress-${lane}`);
    while (started < KILLS) {
      const first = started++ * RANGE;
      const { child, next, closed } = launch("cases/killed.js", ["", first, file], { env });
      await next();
      await setTimeout(Math.random() * 400);
      child.kill("SIGKILL");
      await closed;
      ranges.push([first, Number(readFileSync(file, "utf8"))]);
    }
  }
  await Promise.all([0, 1].map(killInTurn));
  // It stops at three failures in a row, which this receiver gives now and then.
  const send = () => spawnSync(process.execPath, [path("../dist/cli.js"), "send", spool], { env, encoding: "utf8" });
  for (let tries = 0; tries < 20 && send().stderr.includes("stays"); ) tries++;
  const tally = await receiver.tally(ranges);
  receiver.stop();
  const promised = ranges.reduce((sum, [, length]) => sum + length, 0);
  console.log(`\nWriters with a spool, killed ${KILLS} times`);
  for (const [signal, { missing, duplicates, failures }] of Object.entries(tally))
    console.log(`  ${signal}: ${missing} lost of ${promised}, ${duplicates} duplicates, ${failures} failed requests`);
  if (tally.spans.missing + tally.logs.missing > 0) process.exitCode = 1;
}
