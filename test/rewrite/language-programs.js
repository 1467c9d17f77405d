// Random programs that use the language widely round their `using` declarations, and note all that they do.
import { randomSource } from "../support/random.js";

const PRELUDE = `
const effects = [];
const note = (...what) => (effects.push(what.map(show).join(" ")), what[0]);
const show = (x) => x?.name === "SuppressedError" ? "(" + show(x.error) + " over " + show(x.suppressed) + ")"
  : x instanceof TypeError ? "TypeError" : String(x?.message ?? x);
const SYNC = Symbol.dispose, ASYNC = Symbol.asyncDispose;
const file = (n, fails) => ({ n, [SYNC]() { note("close", this.n); if (fails) throw new Error("close " + n); } });
const socket = (n, fails) => ({ n, async [ASYNC]() { note("end", this.n); await 0; if (fails) throw new Error("end " + n); } });
const wrapper = (n, fails) => { const s = log.span("w"); return { [SYNC]() { s.end(); file(n, fails)[SYNC](); } }; };
const items = (n) => ({ [Symbol.iterator]() { let i = 0; return {
  next: (x) => note({ done: i++ > 1, value: i }, "next", n, x), return: () => note({}, "return", n) }; } });
async function* stream(n) { try { note(yield 1, "got"); yield 2; } finally { note("stream ends", n); } }
class Base { greet() { return "base"; } }
async function drive(result, stop) {
  if (typeof result?.next !== "function") return await result;
  for (let step = 0; ; step++) {
    const pending = step === stop ? result[stop % 2 ? "throw" : "return"](new Error("stop")) : result.next(step);
    const { done, value } = await pending;
    note(value, done);
    if (done) return;
  }
}
`;

function writeProgram(seed, isNative) {
  const random = randomSource(seed);
  const pick = (choices) => choices[random(choices.length)]();
  let count = 0;
  const fails = () => random(6) === 0;
  const resource = () =>
    pick([
      ...Array(3).fill(() => 'log.span("s")'),
      () => `file(${count++}, ${fails()})`,
      () => `wrapper(${count++}, ${fails()})`,
      () => (random(8) ? "null" : "{}"),
      () => `note(a > 0 ? log.startSpan("s") : undefined, "chosen")`,
    ]);

  function statements(depth, may) {
    const n = count++;
    const inner = (more) => block(depth - 1, { ...may, ...more });
    const plain = [
      () => `using r${n} = ${resource()};`,
      () => `using r${n} = ${resource()},\n q${n} = ${resource()}\n`,
      () => `note(this?.id, arguments.length, new.target?.name, a++);`,
      () => `note(early${n}()); using r${n} = ${resource()}; function early${n}() { return ${n}; }`,
      () => `const peek${n} = () => late${n}; using r${n} = ${resource()}; const late${n} = ${n}; note(peek${n}());`,
      () => `using r${n} = file(${n}), w${n} = (() => last${n}, wrapper(${n} + 0.5)); const last${n} = 1;`,
      () => `var a = a + ${n}; note(a);`,
      () => `if (a % 5 === 0) throw new Error("e${n}");`,
      () => `if (a % 7 === 0) return note("return"), ${n};`,
      ...(may.isMethod ? [() => "note(super.greet(), this.#secret);"] : []),
      ...(may.label ? [() => `if (a++ % 2) ${random(2) ? "break" : "continue"} ${may.label};`] : []),
    ];
    const waits = [
      () => `note(await ${n}, await { then: (go) => go(note(${n}, "then")) })\n`,
      () => `await Promise.reject(new Error("r${n}"));`,
      () => `await using r${n} = ${random(4) ? `socket(${n}, ${fails()})` : `file(${n})`};`,
      () => `await using r${n} = log.span("s");`,
    ];
    const yields = [
      () => `note(yield ${n}, "sent");`,
      () => "yield\n;[1].forEach((x) => note(x));",
      () => `note(yield* ${may.await && random(2) ? "stream" : "items"}(${n}));`,
    ];
    const nested = [
      inner,
      () => `try ${inner()} catch (e) { note(e, "caught"); ${inner()} } finally ${inner()}`,
      () => `l${n}: for (const x of items(${n})) ${inner({ label: `l${n}` })}`,
      () => `l${n}: for (using x of [${resource()}, file(${n})]) ${inner({ label: `l${n}` })}`,
      // esbuild leaves this form as it is, and V8 disposes of its resource at each turn, so it holds only a span.
      ...(isNative
        ? [() => `var i${n} = 0; l${n}: for (using x = log.span("s"); i${n}++ < 2; ) ${inner({ label: `l${n}` })}`]
        : []),
      () => `switch (a % 2) { case 0: ${inner()} default: note("default"); }`,
      () => `note((() => ${block(depth - 1, { isMethod: may.isMethod })})());`,
    ];
    const nestedWaits = [
      () => `l${n}: for await (const x of ${random(2) ? "stream" : "items"}(${n})) ${inner({ label: `l${n}` })}`,
      () => `for (await using x of [socket(${n}, ${fails()})]) ${inner()}`,
    ];
    return [
      ...plain,
      ...(may.await ? waits : []),
      ...(may.yield ? yields : []),
      ...(depth > 0 ? nested : []),
      ...(depth > 0 && may.await ? nestedWaits : []),
    ];
  }

  const block = (depth, may, first = "") =>
    `{\n${first}${Array.from({ length: 1 + random(4) }, () => pick(statements(depth, may))).join("\n")}\n}`;

  const may = { await: random(3) > 0, yield: random(2) > 0, isMethod: random(2) > 0 };
  const body = block(2, may, `${random(2) ? '"use strict"\n' : ""}using first = log.span("s");\n`);
  const [async, star] = [may.await ? "async " : "", may.yield ? "*" : ""];
  const definition = may.isMethod
    ? `new (class extends Base { id = "it"; #secret = 7; ${async}${star}work(a, b) ${body} })()`
    : `({ id: "it", work: ${async}function${star} (a, b) ${body} })`;
  return `[${definition}, ${1 + random(9)}, ${random(6)}]`;
}

/** A script that prints what each program did. A clock of microtasks runs beside them, so their timing shows too. */
export const writeLanguagePrograms = ({ count, seed, isNative }) => `
const log = globalThis.spanlog?.createLogger("app") ?? { span: fake, startSpan: fake };
function fake() { return { end() {}, [Symbol.dispose]() {} }; }
${PRELUDE}
const programs = [${Array.from({ length: count }, (_, index) => writeProgram(seed + index * 307, isNative)).join(",\n")}];
(async () => {
  const all = [];
  for (const [holder, a, stop] of programs) {
    let isOver = false;
    const clock = (async () => { while (!isOver) note(await "."); })();
    note(holder.work.name, holder.work.length, holder.work.constructor.name);
    try { note(await drive(holder.work(a, 2, 3), stop), "result"); } catch (error) { note(error, "thrown"); }
    isOver = true;
    await clock;
    all.push(effects.splice(0).join("; "));
  }
  console.log(JSON.stringify(all));
})();`;
