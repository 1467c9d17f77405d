// A million spans and a million logs under a 256 MiB heap: to a receiver that fails at random, and to none.
import { runCase, startReceiver } from "./processes.js";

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
}
