// Reserves items, and has run out of one.
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import express from "express";
import { configure, createLogger } from "spanlog";

configure({ serviceName: "stock", sinks: [] });
const log = createLogger("stock");

async function take(item: string): Promise<boolean> {
  using span = log.span("db:take", { item });
  await sleep(item.length * 9);
  if (item === "kettle") span.error(new RangeError("no kettle in stock"));
  else span.info("reserved", { item });
  return item !== "kettle";
}

const app = express().post("/stock/:item", async (request, response) => {
  response.sendStatus((await take(request.params.item)) ? 200 : 500);
});
const server = app.listen(0, "127.0.0.1", () => process.send?.((server.address() as AddressInfo).port));
process.once("message", () => server.close());
