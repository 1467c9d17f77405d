// Coverage gives the figures of the plain code.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { succeed } from "../package/support.js";
import { installed, majorOf } from "../support/child.js";
import { hasUsing } from "../support/versions.js";
import { createApp } from "./support.js";

const SHOP = `import { createLogger } from "spanlog";
const log = createLogger("shop");

export async function load(id) {
  using span = log.span("load", { id });
  const { rows } = await Promise.resolve({ rows: id });
  if (rows > 3) {
    throw new RangeError("too many");
  }
  span.info("loaded");
  return rows;
}

export function price(rows) {
  const base = rows * 2;
  using span = log.span("price");
  if (base === 0) return 0;
  span.setAttribute("base", base);
  return base > 10 ? 10 : base;
}

export async function total(source) {
  using _ = log.span("total");
  let sum = 0;
  for await (const id of source) {
    using _item = log.span("item");
    sum += await load(id);
  }
  for (const extra of [1, 2]) {
    sum += await extra;
  }
  try {
    await null;
  } catch {
    sum = 0;
  }
  return sum;
}

export async function refuse() {
  using _ = log.span("refuse");
  await Promise.reject(new Error("no"));
  log.info("never");
}

export async function cached(isHit, query) {
  using _ = log.span("cached");
  if (isHit) {
    return 1;
  }
  const { rows } = await query();
  return rows;
}

export function unused() {
  using _ = log.span("unused");
  return 1;
}
`;

const suite = (runner, shop) => `import { test } from "${runner}";
  import { configure } from "spanlog";
  import { createRecorder } from "spanlog/testing";
  import { cached, load, price, refuse, total } from "./${shop}";
  configure({ sinks: [] });
  test("shop", async () => {
    const seen = createRecorder();
    price(await load(await cached(true)));
    price(await total([1, 2]));
    await refuse().catch(() => {});
    process.stdout.write("failed spans: " + seen.spans.filter(({ status }) => status.code === 2).length + "\\n");
  });`;

/** Only the rewrite sees an exception, so the number of failed spans shows whether it was on. */
async function expectSameFigures(measure) {
  const [plain, rewritten] = [await measure(false), await measure(true)];
  expect([plain.stdout, rewritten.stdout].map((text) => /failed spans: (\d)/.exec(text)?.[1])).toEqual(["0", "1"]);
  expect(rewritten.figures).toEqual(plain.figures);
  expect(plain.figures.functions).toMatchObject({ total: expect.any(Number), missed: 1 });
}

function summaryIn(cwd) {
  const files = JSON.parse(readFileSync(join(cwd, "coverage/coverage-summary.json"), "utf8"));
  const [, shop] = Object.entries(files).find(([file]) => /shop\.m[jt]s$/.test(file));
  const figures = ["lines", "statements", "functions", "branches"].map((kind) => {
    const { total, covered } = shop[kind];
    return [kind, { total, missed: total - covered }];
  });
  return Object.fromEntries(figures);
}

describe.concurrent("coverage is that of the plain code", () => {
  // With v8, esbuild's own helpers for `using` count as the file's, and the rewrite calls fewer of them.
  test.each(majorOf("vite") < 8 ? ["istanbul"] : ["istanbul", "v8"])("under Vitest, with %s", (provider) =>
    expectSameFigures(async (isOn) => {
      const cwd = createApp([], {
        "package.json": {},
        "shop.mts": SHOP,
        "shop.test.mts": suite("vitest", "shop.mts"),
        "vitest.config.mjs": `import spanlog from "spanlog/plugin";
          const target = "node${hasUsing ? 24 : 20}";
          export default { plugins: ${isOn ? "[spanlog.vite()]" : "[]"}, esbuild: { target }, oxc: { target },
            test: { coverage: { enabled: true, provider: "${provider}", reporter: ["json-summary"] } } };`,
      });
      const stdout = await succeed(process.execPath, [installed("vitest/vitest.mjs"), "run"], { cwd });
      return { stdout, figures: summaryIn(cwd) };
    }),
  );

  // The oldest tsx gives these tools no map, and Node 20's test runner applies none.
  describe.runIf(hasUsing).each([
    ["natively", "shop.mjs", SHOP, []],
    // Without the rewrite, c8 takes the line after a rejected `await` in tsx's output for one that ran.
    ["after tsx", "shop.mts", SHOP.replace('\n  log.info("never")', ' log.info("never")'), ["--import", "tsx"]],
  ])("%s,", (_, shop, source, compiler) => {
    const app = () => createApp([], { "package.json": {}, [shop]: source, "shop.test.mjs": suite("node:test", shop) });
    const flags = (isOn) => [...compiler, ...(isOn ? ["--import", "spanlog/using"] : [])];

    test("under c8", () =>
      expectSameFigures(async (isOn) => {
        const cwd = app();
        const args = [
          installed("c8/bin/c8.js"),
          "-r",
          "json-summary",
          "--extension=.mjs",
          "--extension=.mts",
          process.execPath,
          ...flags(isOn),
          "shop.test.mjs",
        ];
        return { stdout: await succeed(process.execPath, args, { cwd }), figures: summaryIn(cwd) };
      }));

    test("under node --test", () =>
      expectSameFigures(async (isOn) => {
        const cwd = app();
        const report = ["--test-reporter=lcov", "--test-reporter-destination=lcov.info"];
        const print = ["--test-reporter=spec", "--test-reporter-destination=stdout"];
        const args = [
          ...flags(isOn),
          "--enable-source-maps",
          "--test",
          "--experimental-test-coverage",
          ...report,
          ...print,
        ];
        const stdout = await succeed(process.execPath, args, { cwd });
        const record = readFileSync(join(cwd, "lcov.info"), "utf8").split(`${shop}\n`)[1];
        const count = (key) => Number(new RegExp(`^${key}:(\\d+)`, "m").exec(record)[1]);
        const figure = (key) => ({ total: count(`${key}F`), missed: count(`${key}F`) - count(`${key}H`) });
        return { stdout, figures: { lines: figure("L"), functions: figure("FN"), branches: figure("BR") } };
      }));
  });
});
