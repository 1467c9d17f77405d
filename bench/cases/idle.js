// A process that has loaded spanlog, and does nothing.
import { setTimeout as sleep } from "node:timers/promises";
import "../../dist/index.js";

const SECONDS = 3;
await sleep(1000);
const before = process.cpuUsage();
await sleep(SECONDS * 1000);
const { user, system } = process.cpuUsage(before);
process.send({ cost: (user + system) / 1000 / SECONDS, memory: process.memoryUsage.rss() / 1e6 });
process.disconnect();
