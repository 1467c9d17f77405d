import { dirname, join } from "node:path";
import { build, transformSync } from "esbuild";
import plugin from "spanlog/plugin";
import { describe, expect, test } from "vitest";
import { transform } from "../../src/rewrite/transform.js";
import { writeExactPrograms } from "../core/scope/exact-programs.js";
import { writePrograms } from "../core/scope/programs.js";
import { scriptFile, start } from "../support/child.js";
import { COMPILERS, toEs5 } from "../support/compilers.js";
import { hasUsing, WATCH_HOOKS } from "../support/versions.js";

const COUNT = Number(process.env.SCOPE_PROGRAMS ?? 12);
const USING = ["--import", "spanlog/using"];
const source = (seed) => `${writeExactPrograms({ count: COUNT, seed })}
  ${WATCH_HOOKS}
  check().then((result) => console.log(JSON.stringify({ ...result, usedHooks })));`;

async function expectExact(args) {
  const { stdout, stderr } = await start(args, { env: { OTEL_TRACES_EXPORTER: "none" } }).done;
  expect(stderr).toBe("");
  const { checks, wrong, usedHooks } = JSON.parse(stdout);
  expect([wrong.slice(0, 5), usedHooks, checks > COUNT * 50]).toEqual([[], false, true]);
}

describe.concurrent("random programs have every span active and failed exactly where it should be, with no hooks,", () => {
  test.runIf(hasUsing).each(["mjs", "mts"])("natively, as .%s", (extension) =>
    expectExact(["--import", "spanlog/register", scriptFile(source(1), `programs.${extension}`)]),
  );

  test.runIf(hasUsing).each(["cjs", "cts"])("natively, as .%s", (extension) => {
    const { code } = transformSync(source(2), { format: "cjs" });
    return expectExact(["--require", "spanlog/using", scriptFile(code, `programs.${extension}`)]);
  });

  describe.each(["mts", "cts"])("as .%s,", (extension) => {
    const file = (seed) => scriptFile(source(seed), `programs.${extension}`);
    test("with tsx first", () => expectExact(["--import", "tsx", "--import", "spanlog/register", file(3)]));
    test("with tsx last", () => expectExact([...USING, "--import", "tsx", file(4)]));
  });

  test.each(Object.keys(COMPILERS))("after %s", async (name) =>
    expectExact(["--require", "spanlog/using", scriptFile(await COMPILERS[name](source(5)))]),
  );

  test("before a compiler for ES5", async () =>
    expectExact([scriptFile(await toEs5(transform(source(12), "programs.mjs").code))]));

  const external = ["spanlog"];
  const compiled = (seed) => scriptFile(transformSync(source(seed), { target: "es2022" }).code);
  const BUNDLERS = {
    async esbuild(outfile) {
      const entryPoints = [scriptFile(source(6), "programs.ts")];
      const options = { bundle: true, minify: true, format: "esm", target: "es2022", external };
      await build({ ...options, entryPoints, outfile, plugins: [plugin.esbuild()] });
    },
    async Vite(file) {
      const rollupOptions = { external, output: { entryFileNames: "out.mjs" } };
      const options = {
        ssr: scriptFile(source(7), "programs.ts"),
        target: "es2022",
        outDir: dirname(file),
        rollupOptions,
      };
      await (await import("vite")).build({
        configFile: false,
        logLevel: "error",
        plugins: [plugin.vite()],
        build: options,
      });
    },
    async Rollup(file) {
      const bundle = await (await import("rollup")).rollup({
        input: compiled(8),
        external,
        plugins: [plugin.rollup()],
      });
      await bundle.write({ file });
    },
    async webpack(file) {
      const compiler = (await import("webpack")).default({
        mode: "none",
        target: "node20",
        entry: compiled(9),
        externals: { spanlog: "module spanlog" },
        experiments: { outputModule: true },
        output: { path: dirname(file), filename: "out.mjs", module: true },
        plugins: [plugin.webpack()],
      });
      const stats = await new Promise((end, fail) =>
        compiler.run((error, stats) => (error ? fail(error) : end(stats))),
      );
      expect(stats.compilation.errors).toEqual([]);
    },
  };

  test.each(Object.keys(BUNDLERS))("built by %s with the plug-in", async (name) => {
    const file = join(dirname(scriptFile("")), "out.mjs");
    await BUNDLERS[name](file);
    await expectExact([file]);
  });

  test("and the check can fail: SPANLOG_REWRITE=0 leaves them to the hooks", async () => {
    const args = [...USING, scriptFile(await COMPILERS.esbuild(source(10)))];
    const { wrong, usedHooks } = JSON.parse((await start(args, { env: { SPANLOG_REWRITE: "0" } }).done).stdout);
    expect([wrong.length > 0, usedHooks]).toEqual([true, true]);
  });
});

test("rewritten blocks and spans that are ended by hand, which the hooks serve, mix freely", async () => {
  const programs = `${writePrograms({ count: 60, seed: 11 })}
    check(new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)()).then((r) => console.log(JSON.stringify(r)));`;
  const { stdout } = await start([...USING, "--import", "tsx", scriptFile(programs, "programs.mts")]).done;
  const { checks, misplaced, missing } = JSON.parse(stdout);
  expect([checks > 1000, [...misplaced, ...missing].slice(0, 5)]).toEqual([true, []]);
});
