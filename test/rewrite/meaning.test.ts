import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { transform } from "../../src/rewrite/transform.js";
import { scriptFile, start } from "../support/child.js";
import { hasUsing } from "../support/versions.js";
import { writeLanguagePrograms } from "./language-programs.js";

const COUNT = Number(process.env.SCOPE_PROGRAMS ?? 120);
const LOAD = 'globalThis.spanlog = require("spanlog");\n';
const compile = (source) => transformSync(source, { target: "es2022" }).code;
const rewrite = (source) => transform(source, "programs.cjs").code;

async function effectsOf(source) {
  const { stdout, stderr } = await start([scriptFile(source, "programs.cjs")]).done;
  expect(stdout, stderr).not.toBe("");
  return JSON.parse(stdout);
}

async function expectSame(original, rewritten, tidy = (effects) => effects) {
  const [expected, ...others] = await Promise.all([original, LOAD + rewritten, rewritten].map(effectsOf));
  expect(expected).toHaveLength(COUNT);
  for (const effects of others)
    for (const [n, one] of expected.entries()) expect(tidy(effects[n]), `${n}`).toBe(tidy(one));
}

describe.concurrent("random programs do the same things in the same order, rewritten with and without spanlog:", () => {
  const source = (seed) => writeLanguagePrograms({ count: COUNT, seed, isNative: seed % 3 === 1 });

  test.runIf(hasUsing)("natively, to the microtask", () => expectSame(source(1), rewrite(source(1))));

  test("after a compiler, to the microtask", () => expectSame(compile(source(2)), rewrite(compile(source(2)))));

  // A compiler's own code for disposal takes a number of ticks that depends on how the blocks nest.
  test("before a compiler", () =>
    expectSame(compile(source(3)), compile(rewrite(source(3))), (effects) => effects.replaceAll("; .", "")));

  test("with every line where it was, and no change the second time", async () => {
    const { mayNeedRewrite } = await import("../../src/rewrite/detect.js");
    const [before, after] = [source(4), rewrite(source(4))];
    const linesWithThrow = (text) => text.split("\n").flatMap((line, n) => (line.includes("new Error") ? n : []));
    expect(linesWithThrow(after)).toEqual(linesWithThrow(before));
    const minified = transformSync(after, { minify: true, target: "es2019" }).code;
    expect([before, after, minified].map((text) => mayNeedRewrite(text, "a.js"))).toEqual([true, false, false]);
  });
});
