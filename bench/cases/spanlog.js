// spanlog with its default settings, redaction included. The console is off, as the official SDK has none.
import http from "node:http";
import { trace } from "@opentelemetry/api";
import { configure, createLogger, fileSink, flush, register } from "../../dist/index.js";
import {
  attributes,
  awaitLoop,
  fanOut,
  file,
  helper,
  measure,
  measureLoop,
  measureQueue,
  prepareQuery,
  scenario,
  serve,
} from "./measure.js";

configure({ sinks: [] });
register();
const log = createLogger("bench");
const tracer = trace.getTracer("bench");
const run = (work) => measure(work, { finish: flush });
const throughApi = (n) => tracer.startSpan("work", { attributes: attributes(n) }).end();

const usingRound = (work) =>
  run(async (n) => {
    using _ = log.span("work", attributes(n));
    await work();
  });
const withSpanRound = (work) => run((n) => log.withSpan("work", attributes(n), async () => void (await work())));

const SCENARIOS = {
  api: () => run(throughApi),
  child: () => log.withSpan("request", () => run(throughApi)),
  withSpan: () =>
    run((n) =>
      log.withSpan("work", attributes(n), async () => {
        await null;
      }),
    ),
  usingSync: () =>
    run((n) => {
      using _ = log.span("work", attributes(n));
    }),
  usingAwait: () =>
    run(async (n) => {
      using _ = log.span("work", attributes(n));
      await null;
    }),
  usingHelper: () => usingRound(helper),
  usingQuery: async () => usingRound(await prepareQuery()),
  withSpanQuery: async () => withSpanRound(await prepareQuery()),
  usingFanOut: () => usingRound(fanOut),
  withSpanFanOut: () => withSpanRound(fanOut),
  unsampled() {
    configure({ sampler: 0 });
    return run(throughApi);
  },
  log: () => run((n) => log.info("order placed", attributes(n))),
  file() {
    configure({ sinks: [fileSink(file)] });
    return run((n) => log.info("order placed", attributes(n)));
  },
  fileChild() {
    configure({ sinks: [fileSink(file)] });
    const child = log.child({ requestId: "r-1", region: "eu" });
    return log.withSpan("request", () => run((n) => child.info("order placed", attributes(n))));
  },
  disabled: () =>
    measureLoop((turns) => {
      let sum = 0;
      for (let n = 0; n < turns; n++) {
        log.debug?.(JSON.stringify(attributes(n)));
        sum ^= n;
      }
      return sum;
    }),
  hooks() {
    log.span("turns the hooks on").end();
    return measureLoop(awaitLoop);
  },
  async memory() {
    const cost = await measureQueue(throughApi);
    await flush();
    process.send({ cost }, () => process.exit());
  },
  async http() {
    (await import("../../dist/http.js")).instrumentHttp();
    serve(http, flush);
  },
};
await SCENARIOS[scenario]();
