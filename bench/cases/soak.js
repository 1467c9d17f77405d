// Makes spans and logs at a steady rate, and reports the memory in use as it goes.
import { setTimeout } from "node:timers/promises";
import { configure, createLogger, flush, stats } from "../../dist/index.js";
import { attributes, count, scenario } from "./measure.js";

const PER_TURN = 250;

configure({ sinks: [], limits: { exitDelay: 0 } });
const log = createLogger("soak");
const quarters = [];
let start = performance.now();

for (let first = 0; first < count; first += PER_TURN) {
  for (let n = first; n < first + PER_TURN; n++)
    log.withSpan("work", attributes(n), () => log.info("step", attributes(n)));
  await setTimeout(2);
  if ((first + PER_TURN) % (count / 4) !== 0) continue;
  const seconds = (performance.now() - start) / 1000;
  globalThis.gc();
  await setTimeout(20);
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  quarters.push({ seconds, mebibytes: (heapUsed + arrayBuffers) / 2 ** 20 });
  start = performance.now();
}
await flush(scenario === "down" ? 0 : 120_000);
process.send({ quarters, stats: stats(), peak: process.resourceUsage().maxRSS / 1024 }, () => process.exit());
