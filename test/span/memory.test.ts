import { describe, expect, test } from "vitest";
import { run } from "../support/child.js";
import { useRecorder } from "../support/recording.js";

useRecorder();

describe("memory", () => {
  const growth = (source) =>
    run(
      `spanlog.configure({ sinks: [{ span() {} }] });
      const heap = async () => { for (let n = 0; n < 3; n++) { await sleep(150); gc(); } return process.memoryUsage().heapUsed; };
      const big = (n) => Buffer.alloc(20_000, 97 + (n % 26)).toString();
      const before = await heap();
      ${source}
      report((await heap()) - before);
      process.exit();`,
      { flags: ["--expose-gc"] },
    ).then(({ report }) => report);

  test.concurrent("spans that are never ended are collected", async () => {
    expect(await growth("for (let n = 0; n < 1e5; n++) log.startSpan('x', { n });")).toBeLessThan(3e6);
  });

  test.concurrent("an ended span that a timer holds has let its data go", async () => {
    const source =
      "for (let n = 0; n < 1000; n++) log.withSpan('x', { data: big(n) }, () => setInterval(() => {}, 1e6));";
    expect(await growth(source)).toBeLessThan(3e6);
  });

  test.concurrent("a loop in which each span starts the next holds no chain", async () => {
    const source = `await new Promise((done) => {
      const next = (n) => {
        const span = log.span("x");
        if (n < 5e4) setImmediate(next, n + 1); else { setInterval(() => {}, 1e6); done(); }
        span.end();
      };
      setImmediate(next, 0);
    });`;
    expect(await growth(source)).toBeLessThan(3e6);
  });

  test.concurrent("a context holds only the last value of each key", async () => {
    const source = `let context = spanlog.extract({});
      for (let n = 0; n < 2000; n++) context = context.setValue(Symbol.for("key " + (n % 3)), big(n));
      globalThis.kept = context;`;
    expect(await growth(source)).toBeLessThan(3e6);
  });
});
