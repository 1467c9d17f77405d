// spanlog's `using` spans, apart from the rest, which an older Node can then run.
import { configure, createLogger, flush } from "../../dist/index.js";
import { attributes, fanOut, helper, measure, prepareQuery, scenario } from "./measure.js";

configure({ sinks: [] });
const log = createLogger("bench");
const run = (work) => measure(work, { finish: flush });
const usingRound = (work) =>
  run(async (n) => {
    using _ = log.span("work", attributes(n));
    await work();
  });

const SCENARIOS = {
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
  usingFanOut: () => usingRound(fanOut),
};
await SCENARIOS[scenario]();
