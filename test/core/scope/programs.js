// Writes random concurrent programs. Each piece of code names the span that its place in the source implies, and
// `expect` compares that with the active one.
import { randomSource } from "../../support/random.js";

const HELPERS = `
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const noted = (span, want) => { expectParent(span, want); return span; };
const open = (want) => noted(log.span("s"), want);
const openDeep = (want, layers) => (layers === 0 ? open(want) : openDeep(want, layers - 1));
const idOf = (span) => span.spanData.id;
async function reject(want) { using s = open(want); await 0; throw new Error("expected"); }
async function around(want, isTraced, work) {
  if (isTraced) { using s = open(want); await work(idOf(s)); expect(idOf(s), "around"); }
  else { await work(want); expect(want, "around, untraced"); }
}
async function descend(want, depth) {
  if (depth > 0) { using s = open(want); await descend(idOf(s), depth - 1); expect(idOf(s), "descend"); }
  else { await 0; expect(want, "bottom"); }
}
async function returnAtOnce(want) { using s = open(want); return Promise.resolve(idOf(s)); }
async function endLater(want) { const s = open(want); pending.push(pause(0).then(() => expect(idOf(s), "later")).finally(() => s.end())); }
async function* produce(want) { expect(want, "generator"); await 0; yield 1; yield 2; }
async function* delegate() { using s = log.span("s"); yield* [1, 2]; }
const resource = { async [Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")]() {} };
const methods = { async ["computed" + "Key"](want) { await 0; expect(want, "method"); } };
`;

/** `portable` leaves out what only Node has. */
function writeProgram(seed, portable) {
  const random = randomSource(seed);
  const pick = (choices) => choices[random(choices.length)]();
  let names = 0;
  const fresh = () => `v${names++}`;

  function body(depth, outer, canAwait) {
    let want = outer;
    let text = "";
    for (let count = 1 + random(3); count > 0; count--) {
      if (random(5) < 2) {
        const name = fresh();
        text += `using ${name} = ${pick([() => `open(${want})`, () => 'log.span("s")', () => `openDeep(${want}, 7)`])};\n`;
        want = `idOf(${name})`;
      }
      text += `${pick(steps(depth, want, canAwait))}\n`;
      // Not always, in case a read were what put the context right.
      if (random(2)) text += `expect(${want}, "step");\n`;
    }
    return text;
  }

  function steps(depth, want, canAwait) {
    const inner = (isAsync, as = want) => `{\n${body(depth - 1, as, isAsync)}}`;
    const call = () => `(async () => ${inner(true)})()`;
    const withParameter = (write) => write(fresh());
    const simple = [
      () => `pending.push(pause(0).then(() => expect(${want}, "then")));`,
      () => `pending.push(new Promise((end) => setTimeout(() => end(expect(${want}, "timer")))));`,
      () => `pending.push(new Promise((end) => queueMicrotask(() => end(expect(${want}, "microtask")))));`,
      () => `pending.push(returnAtOnce(${want}));`,
      () => `pending.push(endLater(${want}));`,
      () =>
        `{ let settle; pending.push(new Promise((end) => (settle = end))); using s = open(${want}); settle(); expect(idOf(s), "resolve"); }`,
      () => `{ const a = open(${want}), b = open(idOf(a)); a.end(); expect(idOf(b), "out of order"); b.end(); }`,
      () => `pending.push(new Promise((end) => setTimeout(() => { open(${want}); end(); })));`,
      () => `log.withSpan("s", (s) => { open(idOf(s)); });`,
      () => `elsewhere.pop()?.end();`,
    ];
    const waits = [
      () => "await 0;",
      () => "await Promise.resolve();",
      () => "await pause(0);",
      () => `await { then(resume) { expect(${want}, "thenable"); resume(); } };`,
      () => `await reject(${want}).catch(() => expect(${want}, "catch"));`,
      () => `await descend(${want}, ${random(7)});`,
      () => `await methods.computedKey(${want});`,
      () => `for await (const _ of produce(${want})) expect(${want}, "consumer");`,
      () => `await (async () => { const s = open(${want}); elsewhere.push(s); await pause(0); })();`,
      () => `await Promise.race([pause(0), new Promise(() => {})]);`,
    ];
    const nodeWaits = [
      () => 'await import("node:os");',
      () => `for await (const _ of delegate()) expect(${want}, "yield*");`,
      () => `{ using a = open(${want}); using b = open(idOf(a)); await using c = resource; }`,
      () =>
        `{ using a = open(${want}); await using b = resource; await using c = resource; await 0; expect(idOf(a), "await using"); }`,
      () =>
        'await (async () => { const s = log.span("s"); await import("node:os"); expect(idOf(s), "import"); s.end(); })();',
      () => 'await process.getBuiltinModule("node:fs").promises.stat(".");',
      () => "await (() => WebAssembly.compile(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0])))();",
      () => 'process.getBuiltinModule("node:async_hooks").createHook({ init() {} }).enable().disable();',
    ];
    const nested = [
      () => inner(canAwait),
      () => `(() => ${inner(false)})();`,
      () => `pending.push(${call()});`,
      () => withParameter((s) => `log.withSpan("s", (${s}) => ${inner(false, `idOf(${s})`)});`),
      () => `other.run(${depth}, () => { pending.push(${call()}.then(() => expectOther(${depth}))); });`,
    ];
    const nestedWaits = [
      () => `await ${call()};`,
      () => `await Promise.all([${call()}, ${call()}]);`,
      () => `await Promise.all([0, 1].map(async function () ${inner(true)}));`,
      () => `for await (const _ of [0, 1]) ${inner(true)}`,
      () => withParameter((s) => `await log.withSpan("s", async (${s}) => ${inner(true, `idOf(${s})`)});`),
      () => withParameter((w) => `await around(${want}, ${random(2) === 0}, async (${w}) => ${inner(true, w)});`),
    ];
    return [
      ...simple,
      ...(canAwait ? [...waits, ...(portable ? [] : nodeWaits)] : []),
      ...(depth > 0 ? [...nested, ...nested] : []),
      ...(depth > 0 && canAwait ? [...nestedWaits, ...nestedWaits] : []),
    ];
  }

  return `async () => {\n${body(3, "null", true)}}`;
}

/**
 * A module whose `check(otherStorage)` runs the programs. A span that is `misplaced` is active where it should not
 * be; one that is `missing` has given way to one of its ancestors, or to none.
 */
export function writePrograms({ count, seed, portable = false }) {
  const source = writeModule(count, seed, portable);
  // In a page, a span that a helper opens is never active, which would leave little to check.
  return portable ? source.replaceAll(/\bopen\(/g, 'noted(log.span("s"), ') : source;
}

const writeModule = (count, seed, portable) => `
import { activeSpan, addSink, createLogger } from "spanlog";
const log = createLogger("scope");
const pending = [], elsewhere = [];
const result = { checks: 0, misplaced: [], missing: [] };
let program = 0, other;
const parents = new Map();
const judged = [];
addSink({ span: (span) => parents.set(span.spanId, span.parentId) });
function compare(got, want, where) { result.checks++; if (got !== want) judged.push([got, want, "program " + program + ": " + where]); }
const expect = (want, where) => compare(activeSpan()?.spanData.id ?? null, want, where);
const expectParent = (span, want) => { parents.set(span.spanData.id, span.spanData.parentId); compare(span.spanData.parentId, want, "parent"); };
const expectOther = (want) => other.getStore && compare(other.getStore(), want, "the other storage");
${HELPERS}
const programs = [${Array.from({ length: count }, (_, index) => writeProgram(seed + index * 101, portable)).join(",\n")}];
export async function check(otherStorage) {
  other = otherStorage ?? { run: (_, fn) => fn() };
  for (const run of programs) {
    await new Promise((end) => setTimeout(() => end(Promise.all([run(), run()]))));
    while (pending.length > 0) await pending.pop();
    program++;
  }
  for (const [got, want, where] of judged) {
    let above = want;
    while (above && above !== got) above = parents.get(above) ?? null;
    result[above === got ? "missing" : "misplaced"].push(where);
  }
  return result;
}
`;
