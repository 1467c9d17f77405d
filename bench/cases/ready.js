// Ready means that a first span has been made, so work that is put off until first use counts too.
import { createServer } from "node:http";

createServer();
globalThis[Symbol.for("opentelemetry.js.api.1")]?.trace.getTracer("bench").startSpan("first").end();
process.send({ cost: performance.now() }, () => process.kill(process.pid, "SIGKILL"));
