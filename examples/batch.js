// Posts JSON lines to a plain HTTP endpoint, which here is in the same process.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { batchSink, configure, createLogger, flush } from "spanlog";

const endpoint = createServer(async (request, response) => {
  console.log(`received ${(await text(request)).trim().split("\n").length} lines`);
  response.end();
});
await once(endpoint.listen(0, "127.0.0.1"), "listening");
const url = `http://127.0.0.1:${endpoint.address().port}`;

configure({ sinks: [batchSink(({ body, signal }) => fetch(url, { method: "POST", body, signal }))] });
for (const n of [1, 2, 3]) createLogger("shop").info("order", { n });
await flush();
endpoint.close();
