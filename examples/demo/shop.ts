// Takes an order. Run under `--import spanlog/register`, which traces its requests in both directions.
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import express from "express";
import { annotate, configure, createLogger } from "spanlog";

configure({ serviceName: "shop", sinks: [] });
const log = createLogger("shop");

async function loadCart(id: string): Promise<string[]> {
  using span = log.span("db:cart", { id });
  await sleep(18);
  span.info("cart loaded", { items: 3 });
  return ["tea", "mug", "kettle"];
}

async function reserve(item: string): Promise<boolean> {
  using span = log.span("reserve", { item });
  const reply = await fetch(`${process.env.STOCK_URL}/stock/${item}`, { method: "POST" });
  await reply.text();
  if (!reply.ok) span.warn("left out of the order", { item });
  return reply.ok;
}

const app = express().post("/checkout/:cart", async (request, response) => {
  const reserved = await Promise.all((await loadCart(request.params.cart)).map(reserve));
  const items = reserved.filter(Boolean).length;
  await log.withSpan("charge", { amount: items * 12, apiKey: "never exported" }, () => sleep(25));
  annotate({ "order.items": items });
  log.info("order placed", { items });
  response.json({ items });
});
const server = app.listen(0, "127.0.0.1", () => process.send?.((server.address() as AddressInfo).port));
process.once("message", () => server.close());
