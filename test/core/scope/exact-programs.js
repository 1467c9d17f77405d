// Random concurrent programs with generators, exceptions and recursion. Every function is told which span ought to
// be active in it, and every span whether it ought to fail.
import { randomSource } from "../../support/random.js";

const HELPERS = `
const idOf = (span) => span.spanData.id;
const nap = () => new Promise((wake) => setImmediate(wake));
const begin = () => log.span("from a helper");
function throwNow(want) { using s = log.span("s"); opened(s, want, true); throw new Error("meant"); }
async function throwLater(want) { using s = log.span("s"); opened(s, want, true); await 0; throw new Error("meant"); }
async function throwThrough(want) {
  using outer = log.span("s"); opened(outer, want, true);
  { using fine = log.span("s"); opened(fine, idOf(outer)); await 0; }
  await throwLater(idOf(outer));
}
async function survive(want) {
  using s = log.span("s"); opened(s, want);
  try { await throwThrough(idOf(s)); } catch { expect(idOf(s), "catch"); } finally { expect(idOf(s), "finally"); }
}
async function rejectFirst(want) {
  using s = log.span("s"); opened(s, want);
  try { for (const _ of closing(idOf(s))) await Promise.reject(1); } catch { expect(idOf(s), "first await rejects"); }
}
function* closing(want) { try { yield; } finally { expect(want, "closing an iterator"); } }
async function traced(want, work) { using s = log.span("s"); opened(s, want); return await work(idOf(s)); }
async function untraced(want, work) { await work(want); expect(want, "untraced"); }
async function fork(want, depth) {
  using s = log.span("s"); opened(s, want);
  if (depth === 0) return Promise.resolve();
  await Promise.all([1, 2].map(() => fork(idOf(s), depth - 1)));
  expect(idOf(s), "fork");
}
async function sink(want, depth) {
  if (depth === 0) return nap();
  using s = log.span("s"); opened(s, want);
  await sink(idOf(s), depth - 1);
  expect(idOf(s), "sink");
}
function* rows(want) {
  using s = log.span("s"); opened(s, want);
  try { for (const row of [1, 2]) { yield row; expect(idOf(s), "generator"); } } finally { expect(idOf(s), "left"); }
}
function* allRows(want) { using s = log.span("s"); opened(s, want); yield* rows(idOf(s)); expect(idOf(s), "yield*"); }
async function* chunks(want, fails) {
  using s = log.span("s"); opened(s, want, fails);
  for (const row of rows(idOf(s))) { yield row; expect(idOf(s), "async generator"); await traced(idOf(s), nap); }
  if (fails) throw new Error("meant");
  return nap();
}
async function* relay(want) { using s = log.span("s"); opened(s, want); yield* chunks(idOf(s), false); }
const closer = (want, fails) => ({
  async [Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")]() {
    expect(want, "disposal"); await 0;
    if (fails) throw new Error("meant");
  },
});
async function commit(want, fails) { using s = log.span("s"); opened(s, want, fails); await using _ = closer(idOf(s), fails); }
class Statics { static run(want) { (class { static { using s = log.span("s"); opened(s, want); expect(idOf(s), "static"); } }); } }
`;

function writeProgram(seed) {
  const random = randomSource(seed);
  const pick = (choices) => choices[random(choices.length)]();
  let names = 0;

  function declare(want) {
    const [a, b] = [`s${names++}`, `s${names++}`];
    return pick([
      ...Array(4).fill(() => [`using ${a} = log.span("s"); opened(${a}, ${want});`, a]),
      () => [`using ${a} = begin(); opened(${a}, ${want});`, a],
      () => [`using ${a} = log.span("s"), ${b} = begin(); opened(${a}, ${want}); opened(${b}, idOf(${a}));`, b],
    ]);
  }

  function block(depth, outer, isAsync) {
    let want = outer;
    let text = "";
    for (let count = 1 + random(3); count > 0; count--) {
      if (random(3) === 0) {
        const [declaration, name] = declare(want);
        text += `${declaration}\n`;
        want = `idOf(${name})`;
      }
      text += `${pick(statements(depth, want, isAsync))}\n`;
      // Not always, in case a read were what put the context right.
      if (random(2)) text += `expect(${want}, "statement");\n`;
    }
    return `{\n${text}}`;
  }

  function statements(depth, want, isAsync) {
    const inner = (canAwait) => (depth > 0 ? block(depth - 1, want, canAwait) : "{}");
    const task = (name = `w${names++}`) => `(async (${name}) => ${depth > 0 ? block(depth - 1, name, true) : "{}"})`;
    const consumer = () => `{ expect(${want}, "consumer"); ${inner(isAsync)} }`;
    const anywhere = [
      () => `later.push(new Promise((end) => setTimeout(() => end(expect(${want}, "timer")))));`,
      () => `later.push(Promise.resolve().then(() => expect(${want}, "then")));`,
      () => `later.push(${pick([() => "survive", () => "rejectFirst", () => "commit", task])}(${want}));`,
      () => `later.push(${random(2) ? "fork" : "sink"}(${want}, ${1 + random(2)}));`,
      () => `try { throwNow(${want}); } catch {}`,
      () => `for (const _ of ${random(2) ? "rows" : "allRows"}(${want})) ${random(3) ? consumer() : "break;"}`,
      () => `Statics.run(${want});`,
      () => `(function () ${inner(false)})();`,
      () => inner(isAsync),
    ];
    const waiting = [
      () => pick([() => "await 0;", () => "await Promise.resolve();", () => "await nap();"]),
      () => `await { then(go) { expect(${want}, "thenable"); go(); } };`,
      () => `try { await ${random(2) ? "throwLater" : "commit"}(${want}, true); } catch {}`,
      () => `await Promise.all([${task()}(${want}), ${task()}(${want})]);`,
      () => `await ${random(2) ? "traced" : "untraced"}(${want}, ${task()});`,
      () => `for await (const _ of [1, 2]) ${consumer()}`,
      () => `for await (const _ of relay(${want})) ${random(3) ? consumer() : "break;"}`,
      () => `try { for await (const _ of chunks(${want}, true)) expect(${want}, "consumer"); } catch {}`,
    ];
    return isAsync ? [...anywhere, ...waiting, ...waiting] : anywhere;
  }

  return `async () => ${block(3, "null", true)}`;
}

/**
 * A module whose `check()` runs the programs, and gives the number of checks and the ones that were wrong.
 * Of those, `misplaced` leaves out a span that has given way to one of its ancestors, or to none.
 */
export const writeExactPrograms = ({ count, seed }) => `
import { activeSpan, addSink, createLogger } from "spanlog";
const log = createLogger("scope");
const later = [], wrong = [], shouldFail = new Map(), failures = new Map();
let checks = 0, program = 0;
addSink({ span: (span) => failures.set(span.spanId, span.status.code === 2 ? span.events.length : 0) });
function compare(got, want, where) { checks++; if (got !== want) wrong.push([got, want, "program " + program + ": " + where]); }
const parents = new Map();
const isAbove = (got, id) => got === id || (typeof id === "string" && isAbove(got, parents.get(id)));
const expect = (want, where) => compare(activeSpan()?.spanData.id ?? null, want, where);
function opened(span, want, fails = false) { parents.set(span.spanData.id, want); compare(span.spanData.parentId, want, "parent"); shouldFail.set(span.spanData.id, fails); }
${HELPERS}
const programs = [${Array.from({ length: count }, (_, index) => writeProgram(seed + index * 211)).join(",\n")}];
export async function check() {
  for (const run of programs) {
    await new Promise((end) => setTimeout(() => end(Promise.all([run(), run()]))));
    while (later.length > 0) await later.pop();
    for (const [id, fails] of shouldFail) compare(failures.get(id), Number(fails), "status");
    shouldFail.clear();
    program++;
  }
  const places = (list) => list.map(([, , where]) => where);
  return { checks, wrong: places(wrong), misplaced: places(wrong.filter(([got, want]) => !isAbove(got, want))) };
}
`;
