// The least code that could do a row's work: a bound, and no SDK.
import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe } from "node:diagnostics_channel";
import { writeSync } from "node:fs";
import http from "node:http";
import { endSpan, finish, hex, startSpan } from "./floor-spans.js";
import { attributes, measure, scenario, serve, shop } from "./measure.js";

const active = new AsyncLocalStorage();

function traceRequests() {
  subscribe("http.server.request.start", ({ request, response, socket }) => {
    const span = startSpan();
    const [path, query] = request.url.split("?");
    const fields = {
      "http.request.method": request.method,
      "url.scheme": "http",
      "url.path": path,
      "url.query": query,
      "server.address": request.headers.host,
      "server.port": 80,
      "client.address": socket.remoteAddress,
      "network.peer.address": socket.remoteAddress,
      "network.peer.port": socket.remotePort,
      "network.protocol.version": request.httpVersion,
      "user_agent.original": request.headers["user-agent"],
    };
    active.enterWith(span);
    response.on("close", () => {
      fields["http.route"] = request.route.path;
      fields["http.response.status_code"] = response.statusCode;
      endSpan(span, `${fields["http.request.method"]} ${fields["http.route"]}`, fields);
    });
  });
}

function step(name, fields, work) {
  const span = startSpan(active.getStore());
  return active.run(span, work).then(() => endSpan(span, name, fields));
}

/** One write for each line, as spanlog has by default. */
function log(message, fields) {
  const { trace, id } = active.getStore();
  const start = `{"time":${Date.now()},"level":"info","msg":"${message}","trace_id":"${hex(trace, 16)}","span_id":"${hex(id, 8)}"`;
  writeSync(1, `${start},${JSON.stringify(fields).slice(1)}\n`);
}

if (scenario === "shop") {
  traceRequests();
  serve(http, finish, shop((await import("express")).default, step, log));
} else await measure((n) => endSpan(startSpan(), "work", attributes(n)), { finish });
