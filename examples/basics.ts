// Loggers and spans in one tree. Run with: TRACE=1 npx tsx --import spanlog/using examples/basics.ts
import { setTimeout as sleep } from "node:timers/promises";
import { createLogger } from "spanlog";

const log = createLogger("shop");

async function load(id: number): Promise<void> {
  using span = log.span("load", { id });
  await sleep(id * 10);
  span.spanData.rows = id;
  span.info("loaded");
}

await log.withSpan("checkout", () => Promise.all([load(1), load(5)]));
