// The viewer's figures: the time and memory to print a large log, and the page's answers during a flood.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, rmSync, writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { path, runCase } from "./processes.js";

const [CLI, LOG, OUT] = ["../dist/cli.js", "../.cache/bench-viewer.log", "../.cache/bench-viewer.out"].map(path);
const PEAK = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';
const COPY = `const fs = require("fs"); let rest = "";
  fs.createReadStream(process.argv[1], "utf8").on("data", (text) => {
    const lines = (rest + text).split("\\n"); rest = lines.pop();
    fs.writeSync(1, lines.map((line) => JSON.stringify(JSON.parse(line)) + "\\n").join(""));
  });`;

/** 100 MB of JSON lines: loose logs, or traces of three logs and two spans. */
function writeLog(hasTraces) {
  const file = openSync(LOG, "w");
  for (let [n, size] = [0, 0]; size < 1e8; n++) {
    const [trace, step] = [(Math.floor(n / 5) + 1).toString(16).padStart(32, "0"), n % 5];
    const ids = hasTraces && { trace_id: trace, span_id: (step === 4 ? "a" : "b").repeat(16) };
    const span = hasTraces &&
      step > 2 && { level: "span", duration: step, parent_id: step === 3 ? "a".repeat(16) : undefined };
    const time = new Date(1_768_487_535_000 + n).toISOString();
    const fields = {
      "order.id": n,
      method: "GET",
      user: `user-${n & 1023}`,
      amount: (n % 977) + 0.25,
      cached: n % 2 === 0,
    };
    size += writeSync(
      file,
      `${JSON.stringify({ time, level: "info", name: "shop:db", msg: "order placed", ...ids, ...span, ...fields })}\n`,
    );
  }
  closeSync(file);
}

async function timed(args) {
  const [out, start] = [openSync(OUT, "w"), performance.now()];
  const child = spawn(process.execPath, ["--import", PEAK, ...args], { stdio: ["ignore", out, "pipe"] });
  const [[peak]] = await Promise.all([once(child.stderr, "data"), once(child, "close")]);
  closeSync(out);
  return { seconds: (performance.now() - start) / 1000, mebibytes: Math.round(Number(peak) / 1024) };
}

async function flood() {
  const viewer = spawn(process.execPath, [CLI, "view", "-p", "0"], { stdio: ["ignore", "pipe", "inherit"] });
  const [url] = /http:\/\/[\d.:]+/.exec((await once(viewer.stdout, "data"))[0]);
  let isOver = false;
  const sent = runCase("spanlog", "api", 100_000, { env: { OTEL_EXPORTER_OTLP_ENDPOINT: url }, warmUp: 0 });
  void sent.then(() => setTimeout(3000)).then(() => (isOver = true));
  const waits = [];
  for (let n = 0; !isOver; n++) {
    const start = performance.now();
    await (await fetch(`${url}/api/${["traces", "overview", "traces?q=user-7", "namespaces"][n % 4]}`)).json();
    waits.push(performance.now() - start);
    await setTimeout(50);
  }
  const { traces } = await (await fetch(`${url}/api/overview`)).json();
  viewer.kill("SIGKILL");
  console.log(
    `The page, while ${traces} traces arrive: the slowest of ${waits.length} answers took ${Math.round(Math.max(...waits))} ms`,
  );
}

export async function viewer() {
  for (const hasTraces of [false, true]) {
    writeLog(hasTraces);
    const [copy, whole, small] = [
      await timed(["-e", COPY, LOG]),
      await timed([CLI, "view", LOG]),
      await timed([CLI, "view", LOG, "--memory", "64"]),
    ];
    console.log(
      `100 MB of ${hasTraces ? "traces" : "logs"}: ${whole.seconds.toFixed(1)} s, ${(whole.seconds / copy.seconds).toFixed(1)} times a JSON copy; ` +
        `peak ${whole.mebibytes} MiB, and ${small.mebibytes} with --memory 64 (the copy: ${copy.mebibytes})`,
    );
  }
  for (const file of [LOG, OUT]) rmSync(file);
  await flood();
}
