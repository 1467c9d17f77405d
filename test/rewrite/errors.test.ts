// An app's own errors read as they do without the rewrite.
import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { transform } from "../../src/rewrite/transform.js";
import { scriptFile, start } from "../support/child.js";
import { hasUsing } from "../support/versions.js";

const SPANLOG = 'import { createLogger } from "spanlog"; const log = createLogger("app");';
const compile = (source) => (hasUsing ? source : transformSync(source, { target: "es2022" }).code);

/** Each has the very message that Node gives. */
const EXACT = [
  "let row; [row] = await empty",
  "const { a } = await undefined",
  "let a; ({ a } = await null)",
  "const { a: { b } } = await empty",
  "(await empty).missing()",
  "(await empty).a.b()",
  "(await empty)()",
  "(await empty)`text`",
  "new (await empty)()",
  "((await undefined) ?? empty).missing()",
  "empty[await 'key']()",
  "[await empty].missing()",
  "[...await empty]",
  "Math.max(...await undefined)",
  "for (const row of (await empty).rows);",
  "for await (const x of {});",
  "for await (const x of empty);",
  "for await (const x of holder.empty);",
  "for await (const x of holder.open());",
  "for await (const x of await empty);",
  "for await (const x of undefined);",
  "(yield).missing()",
  "const { a } = yield",
  "using resource = holder.open().missing()",
  "using resource = holder.open().missing(1)",
  "using resource = (undefined ?? holder.open()).missing()",
  "using resource = holder.open()",
  "await using resource = 5",
];
/** These have another of Node's wordings for the same fault. */
const NEAR = [
  "const [row] = await Promise.resolve({})",
  "const [row] = await undefined",
  "for (const row of { a: await 1 });",
  "yield* empty",
  "for (const row of await empty);",
  "for (const row of (await empty) ?? []);",
  "for (const row of empty ? await empty : []);",
  "const [row] = (await undefined) ?? empty",
  "const [row] = empty ? await empty : []",
  "using resource = holder.open(...undefined)",
];

const PROGRAM = `${SPANLOG} const empty = {}; const holder = { empty, open: () => empty };
  const cases = [${[...EXACT, ...NEAR].map((code) => `async function* () { using span = log.span("s"); ${code} }`).join(",\n")}];
  for (const each of cases) {
    try { for await (const _ of each()); } catch (error) { console.log(error.name + ": " + error.message); }
  }`;

const outcome = (source, flags = [], name = "app.mjs") => start([...flags, scriptFile(source, name)]).done;
const rewritten = (source) => transform(source, "app.mjs").code;

describe.concurrent("in a function with a `using`,", () => {
  test.each([
    ["as it runs", (source) => rewritten(compile(source))],
    ["before a compiler", (source) => compile(rewritten(source))],
  ])("a TypeError has Node's message, and never the tracker's name, rewritten %s", async (_, rewrite) => {
    const results = await Promise.all([compile(PROGRAM), rewrite(PROGRAM)].map((source) => outcome(source)));
    const [plain, ours] = results.map(({ stdout }) => stdout.trim().split("\n"));
    const byCase = (messages) => Object.fromEntries(EXACT.map((code, n) => [code, messages[n]]));
    expect([plain.length, byCase(ours)]).toEqual([EXACT.length + NEAR.length, byCase(plain)]);
    expect(ours.slice(EXACT.length)).toEqual(
      NEAR.map(() => expect.stringMatching(/^TypeError: [^$]* not (async )?iterable[^$]*$/)),
    );
  });

  test.each(["const { a } = await undefined;", "const [a] = {};"])("and at the top level, for %s", async (code) => {
    const { stderr } = await outcome(compile(rewritten(`${SPANLOG} using span = log.span("s"); ${code}`)));
    expect(/^TypeError: .*/m.exec(stderr)?.[0]).toMatch(/^TypeError: [^$]*(destructure|not iterable)[^$]*$/);
  });

  test("a proxy that only forwards can be iterated, and the file may have a `Symbol` of its own", async () => {
    const source = `${SPANLOG}
      async function first(Symbol) {
        using span = log.span("s");
        const rows = (async function* () { yield Symbol; })();
        for await (const row of new Proxy({}, { get: (_, key) => rows[key]?.bind(rows) })) return row;
      }
      console.log(await first("row"));`;
    const { stdout, stderr } = await outcome(rewritten(compile(source)));
    expect([stdout, stderr]).toEqual(["row\n", ""]);
  });

  test.runIf(hasUsing).each([
    ["a throw", "function", 'throw new Error("x");'],
    ["a rejection", "async function", 'throw new Error("x");'],
    ["assert.ok", "async function", "assert.ok(span === 1);"],
    ["the declaration's own call", "function", "return;", "JSON.parse(assert)"],
  ])("with no source maps, %s keeps its place, and no added code is quoted", async (_, kind, last, value) => {
    const source = `${SPANLOG} import assert from "node:assert";
      ${kind} work() {
        using span = ${value ?? 'log.span("s")'};
        ${last}
      }
      setTimeout(work);`;
    const file = scriptFile(source);
    const [plain, ours] = await Promise.all(
      [[file], ["--import", "spanlog/using", file]].map((args) => start(args).done),
    );
    const errorOf = ({ stderr }) => /^\w*Error\b.*?at .*?work .*?\n/ms.exec(stderr)[0];
    expect([ours.code, errorOf(ours), ours.stderr.includes("$spanlog")]).toEqual([1, errorOf(plain), false]);
  });
});
