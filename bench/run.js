// npm run bench [-- NAME...]. Without names it runs every row; `soak`, `killed`, `viewer` and `web` run only when named.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { cpus } from "node:os";
import { build } from "esbuild";
import { runOrders, stopDatabases } from "./orders.js";
import { path, runCase, runServer, startReceiver } from "./processes.js";
import { installedSizes, printWebSizes } from "./sizes.js";
import { killedWriters, soak } from "./soak.js";
import { viewer } from "./viewer.js";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
/** For a small difference between two large figures. */
const NOISY_ROUNDS = ROUNDS * 5;
const COUNT = 1_000_000;
const node = path("node_modules/node/bin/node");

if (!existsSync(node)) execFileSync("npm", ["ci"], { cwd: path("."), stdio: "inherit" });
mkdirSync(path("../.cache"), { recursive: true });
const receiver = await startReceiver();

const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)];
const median = (values) => quantile(values, 0.5);
const shown = (value, unit) => `${Number(value.toPrecision(3))} ${unit}`;

/** Runs the sides in turn. Each round gives spanlog's cost and the peer's, less that of bare Node if there is one. */
async function compare(unit, sides, { key = "cost", rounds = ROUNDS, asRatio = true } = {}) {
  const results = [];
  for (let round = 0; round < rounds; round++) {
    const costs = [];
    for (const side of sides) costs.push((await side())[key]);
    results.push(costs.map((cost) => cost - (costs[2] ?? 0)));
  }
  const [ours, peer] = [0, 1].map((side) => median(results.map((costs) => costs[side])));
  const ratios = results.map(([a, b]) => b / a);
  const range = `${quantile(ratios, 0.25).toFixed(1)} to ${quantile(ratios, 0.75).toFixed(1)}`;
  const verdict = asRatio
    ? `${median(ratios).toFixed(2)}× (${range})`
    : `${ours < peer ? "" : "+"}${(ours - peer).toFixed(1)} ${unit}`;
  return [shown(ours, unit), shown(peer, unit), verdict];
}

const beside = (peer, scenario, count, options) =>
  ["spanlog", peer].map((side) => () => runCase(side, scenario, count, options));
const exported = (scenario) => () => compare("µs", beside("official", scenario, COUNT, { receiver }));
const written = (scenario) => () => compare("µs", beside("pino", scenario, COUNT));
const started = (preload) => () =>
  runCase("ready", "", 0, { env: receiver.env, flags: preload ? ["--import", path(preload)] : [] });

const orders = (count) => ["spanlog", "official", "bare"].map((side) => () => runOrders(side, count, receiver));

const spooled = (scenario) =>
  [{ SPANLOG_SPOOL: path("../.cache/bench-spool") }, {}].map(
    (env) => () => runCase("spanlog", scenario, COUNT, { receiver, env }),
  );

const REWRITE = ["--import", path("../dist/using.js")];
const QUIET = { OTEL_LOG_LEVEL: "none" };

/** A row with the rewrite, and one with the promise hooks. */
function usingRows(name, title, peer, count) {
  const sides = (flags) => [
    () => runCase("spanlog", `using${name}`, count, { receiver, flags, env: QUIET }),
    () =>
      peer === "official"
        ? runCase(peer, `using${name}`, count, { receiver })
        : runCase("spanlog", `withSpan${name}`, count, { receiver }),
  ];
  return {
    [`using${name}`]: [`\`using\` ${title}, rewritten`, peer, () => compare("µs", sides(REWRITE))],
    [`hooked${name}`]: ["The same, by the promise hooks", peer, () => compare("µs", sides([]))],
  };
}

const loaderCost = (execPath) => () =>
  compare(
    "ms",
    [REWRITE, []].map((flags) => () => runCase("express", "", 0, { flags, execPath })),
    { rounds: NOISY_ROUNDS, asRatio: false },
  );

async function encoder() {
  const contents = ["encode", "writer", "schema"].map((name) => `export * from "./src/otlp/${name}.ts";`).join("");
  await build({
    stdin: { contents, resolveDir: path("..") },
    bundle: true,
    format: "esm",
    external: ["protobufjs"],
    outfile: path("../.cache/encoder.js"),
  });
  return compare(
    "ns",
    ["own", "protobufjs"].map((name) => () => runCase("encoder", name, 200_000)),
  );
}

function size() {
  const [ours, official] = installedSizes();
  return [shown(ours / 1e6, "MB"), shown(official / 1e6, "MB"), `${(official / ours).toFixed(1)}×`];
}

const ROWS = {
  api: ["Span through `@opentelemetry/api`, exported", "official", exported("api")],
  withSpan: ["`withSpan` round one await, exported", "official", exported("withSpan")],
  ...usingRows("Sync", "in a synchronous function", "official", COUNT),
  ...usingRows("Await", "round one await", "official", COUNT),
  ...usingRows("Helper", "round one awaited helper", "official", COUNT),
  ...usingRows("Query", "round a GraphQL query", "`withSpan`", 2000),
  ...usingRows("FanOut", "round 1,000 async calls", "`withSpan`", 2000),
  spoolChild: ["A child span, with the spool", "without it", () => compare("µs", spooled("child"))],
  spoolRoot: ["A root span, with the spool", "without it", () => compare("µs", spooled("api"), { asRatio: false })],
  unsampled: [
    "Unsampled span",
    "official",
    () => compare("µs", beside("official", "unsampled", COUNT * 2, { receiver, expected: 0 })),
  ],
  log: ["Log exported as OTLP", "official", exported("log")],
  file: ["JSON line to a file", "pino", written("file")],
  fileChild: ["The same, from a child logger in a span", "pino", written("fileChild")],
  disabled: [
    "Disabled `log.debug?.()`",
    "empty loop",
    () => compare("ns", beside("bare", "disabled", 2e8), { asRatio: false }),
  ],
  http: [
    "CPU added to an HTTP request",
    "official",
    () =>
      compare(
        "µs",
        ["spanlog", "official", "bare"].map((side) => () => runServer(side, 64_000, receiver)),
        { rounds: NOISY_ROUNDS },
      ),
  ],
  start: [
    "Start to ready, over bare Node",
    "official",
    () =>
      compare("ms", ["../dist/register.js", "cases/official-start.js", undefined].map(started), {
        rounds: NOISY_ROUNDS,
      }),
  ],
  autoStart: [
    "The orders app's start, over none",
    "official flag",
    () => compare("ms", orders(0), { key: "start", rounds: ROUNDS * 3 }),
  ],
  autoRequest: ["CPU added to one of its requests", "official flag", () => compare("µs", orders(4800))],
  loader: ["An Express app's start under `spanlog/using`", "without it", loaderCost(node)],
  loaderHere: [`The same, on Node ${process.versions.node}`, "without it", loaderCost(process.execPath)],
  memory: [
    "Memory for each queued span",
    "official",
    () => compare("B", beside("official", "memory", 100_000, { receiver, flags: ["--expose-gc"] })),
  ],
  size: ["Installed size with dependencies", "official", size],
  stall: [
    "Longest event-loop stall while exporting",
    "official",
    () => compare("ms", beside("official", "api", COUNT, { receiver, env: { BENCH_STALL: "1" } }), { key: "stall" }),
  ],
  hooks: [
    "An unrelated `await`, once `using` has run",
    "bare Node",
    () => compare("ns", beside("bare", "hooks", 3e6), { asRatio: false }),
  ],
  tenfold: [
    "The first row at ten times the count",
    "itself",
    () =>
      compare(
        "µs",
        [COUNT * 10, COUNT].map((count) => () => runCase("spanlog", "api", count, { receiver })),
      ),
  ],
  encoder: ["Encoding one span", "protobufjs", encoder],
};
const EXTRAS = { soak, killed: killedWriters, viewer, web: printWebSizes };

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROWS);
  const unknown = names.find((name) => !ROWS[name] && !EXTRAS[name]);
  if (unknown)
    throw new Error(`unknown benchmark "${unknown}"; known are ${Object.keys({ ...ROWS, ...EXTRAS }).join(", ")}`);
  console.log(
    `Node ${execFileSync(node, ["--version"], { encoding: "utf8" }).trim()}, ${cpus().length} cores of ${cpus()[0].model}\n`,
  );
  if (names.some((name) => ROWS[name]))
    console.log("| Scenario | spanlog | Peer | Peer's cost over ours |\n|---|---|---|---|");
  for (const [title, peer, run] of names.flatMap((name) => (ROWS[name] ? [ROWS[name]] : []))) {
    const [ours, theirs, verdict] = await run();
    console.log(`| ${title} | ${ours} | ${peer}: ${theirs} | ${verdict} |`);
  }
  for (const name of names) await EXTRAS[name]?.();
} finally {
  receiver.stop();
  await stopDatabases();
}
