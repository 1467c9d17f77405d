// A request that reaches V8's old generation stays until a full collection, and keeps its body and its reply there too.
import { expect, test } from "vitest";
import { run } from "../../support/child.js";

const REQUESTS = 200;
/** Each request holds 2,500 doubles. */
const HELD = 20_000;

test.concurrent.each([
  ["node:http", "{}", "answer"],
  ["node:http, with a request id", '{ requestId: "x-id" }', "answer"],
  ["Express", "{}", 'express().get("/orders/:id", answer)'],
])("tracing keeps no finished request of %s from a quick collection", async (_, options, app) => {
  const { report } = await run(
    `import http from "node:http";
    import { connect } from "node:net";
    import { once } from "node:events";
    import { getHeapSpaceStatistics } from "node:v8";
    import express from "express";
    import { instrumentHttp } from "spanlog/http";

    let spans = 0;
    spanlog.configure({ sinks: [{ span: () => spans++ }] });
    function answer(request, response) {
      request.body = response.body = new Array(${HELD / 8}).fill(0.5);
      response.end();
    }
    const server = http.createServer(${app});
    await once(server.listen(0, "127.0.0.1"), "listening");
    const socket = connect(server.address().port, "127.0.0.1");
    const old = () => getHeapSpaceStatistics().find((space) => space.space_name === "old_space").space_used_size;

    async function ask() {
      for (let n = 0; n < ${REQUESTS}; n++) {
        socket.write("GET /orders/7 HTTP/1.1\\r\\nHost: shop.test\\r\\n\\r\\n");
        await once(socket, "data");
        if (n % 20 === 0) gc({ type: "minor" });
      }
    }
    async function growth() {
      await ask();
      gc();
      const before = old();
      await ask();
      return old() - before;
    }
    // Before Node 24, some of Express's requests get there untraced too.
    const untraced = await growth();
    instrumentHttp(${options});
    report({ growth: (await growth()) - untraced, spans });
    process.exit();`,
    { flags: ["--expose-gc"] },
  );
  expect(report.spans).toBeGreaterThan(REQUESTS);
  expect(report.growth / REQUESTS).toBeLessThan(HELD / 4);
});
