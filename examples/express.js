// Routes, errors, request ids and a line for each request. Run with TRACE=1.
import { once } from "node:events";
import express from "express";
import { createLogger } from "spanlog";
import { expressErrors, instrumentHttp } from "spanlog/http";

instrumentHttp({ ignore: ["/health"], log: true, requestId: true });
const log = createLogger("shop");

const app = express();
app.get("/orders/:id", (request, response) => {
  log.info("looking up", { id: request.params.id });
  response.json({});
});
app.use(expressErrors());

const server = app.listen(0, "127.0.0.1");
await once(server, "listening");
await (
  await fetch(`http://127.0.0.1:${server.address().port}/orders/7`, { headers: { "x-request-id": "r-1" } })
).text();
server.close();
