// Makes numbered spans and logs until it is killed, and writes down how many are past a turn of the event loop.
import { openSync, writeSync } from "node:fs";
import { setImmediate, setTimeout } from "node:timers/promises";
import { configure, createLogger } from "../../dist/index.js";
import { attributes, count, file } from "./measure.js";

configure({ sinks: [] });
const log = createLogger("soak");
const progress = openSync(file, "w");
process.send("started");
for (let made = 0; ; ) {
  for (const end = made + 1 + (made % 97); made < end; made++)
    log.withSpan("work", attributes(count + made), () => log.info("step", attributes(count + made)));
  await (made % 3 ? setImmediate() : setTimeout(1));
  writeSync(progress, String(made).padStart(8), 0);
}
