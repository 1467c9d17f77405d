import { inspect } from "node:util";
import Bluebird from "bluebird";
import { activeSpan, annotate, configure, createLogger, extract, traceparent, withContext } from "spanlog";
import { describe, expect, test, vi } from "vitest";
import { run, sleep } from "./support/child.js";
import { useRecorder } from "./support/recording.js";

const seen = useRecorder();
const log = createLogger("shop");
const idOf = (span) => span.spanData.id;

describe("a span", () => {
  test("is a logger, an OpenTelemetry span, and active to the end of its block", () => {
    {
      using span = createLogger("shop", { region: "eu" }).span("db:query", () => ({ table: "users" }));
      span.spanData.count = 3;
      span.setAttribute("cached", false);
      span.info("fetched");
      expect(activeSpan()).toBe(span);
    }
    expect(activeSpan()).toBeUndefined();
    const [span] = seen.spans;
    expect(span).toMatchObject({ name: "shop:db:query", scope: { name: "shop" }, parentId: null });
    expect(span.attributes).toEqual({ region: "eu", table: "users", count: 3, cached: false });
    expect(seen.logs).toMatchObject([{ name: "shop:db:query", spanId: span.spanId, traceId: span.traceId }]);
    expect(seen.logs[0].fields).toEqual({ region: "eu" });
  });

  test("takes as parent the option, then the span called, then the active span", () => {
    const job = log.startSpan("job");
    const other = log.startSpan("other");
    using active = log.span("active");
    expect(job.startSpan("a", {}, { parent: other }).spanData.parentId).toBe(idOf(other));
    expect(job.startSpan("b").spanData.parentId).toBe(idOf(job));
    expect(job.child({}).logger("x").startSpan("b").spanData.parentId).toBe(idOf(job));
    expect(log.startSpan("c").spanData.parentId).toBe(idOf(active));
    expect(log.startSpan("c").name).toBe("shop:c");
    const root = job.startSpan("d", {}, { parent: null }).spanData;
    expect([root.parentId, root.traceId === job.spanData.traceId]).toEqual([null, false]);
    job.info("own");
    log.info("active");
    expect(seen.logs.map(({ spanId }) => spanId)).toEqual([idOf(job), idOf(active)]);
  });

  test("keeps the fields of withContext under an extracted parent", () => {
    const parent = extract({ traceparent: `00-${"a".repeat(32)}-${"b".repeat(16)}-01` });
    withContext({ user: 1 }, () => log.withSpan("x", {}, { parent, kind: "consumer" }, () => log.info("in")));
    expect(seen.spans[0]).toMatchObject({
      parentId: "b".repeat(16),
      remoteParent: true,
      kind: 4,
      attributes: { user: 1 },
    });
    expect(seen.logs[0].fields).toEqual({ user: 1 });
  });

  test("shows read-only ids and times in spanData", async () => {
    const span = log.startSpan("x", { n: 1 });
    const data = span.spanData;
    data.id = "changed";
    data.n += 1;
    expect({ ...data }).toMatchObject({
      id: expect.stringMatching(/^[\da-f]{16}$/),
      parentId: null,
      endTime: null,
      n: 2,
    });
    expect(inspect(data)).toContain("n: 2");
    await sleep(3);
    span.end();
    expect(data.duration).toBe(data.endTime - data.startTime);
    expect(Math.abs(data.endTime - Date.now())).toBeLessThan(1000);
    expect(traceparent(data)).toBe(`00-${data.traceId}-${data.id}-03`);
    expect(seen.spans[0].attributes).toEqual({ n: 2 });
  });

  test("ends once, and ignores what follows", () => {
    const span = log.startSpan("x");
    span.end();
    span.setAttribute("late", 1).addEvent("late").fail(new Error("late"));
    span.end();
    expect(seen.spans).toMatchObject([{ attributes: {}, events: [], status: { code: 0 } }]);
    expect(span.isRecording()).toBe(false);
  });

  test.each([
    ["fail", (span, error) => span.fail(error), 0],
    ["error", (span, error) => span.error(error), 1],
    ["error with a message", (span, error) => span.error("failed", { error }), 1],
  ])("records an exception through %s", (_, act, logs) => {
    const error = new RangeError("no", { cause: new Error("root") });
    const span = log.startSpan("x");
    act(span, error);
    span.end();
    expect(seen.logs).toHaveLength(logs);
    expect(seen.spans[0].status).toEqual({ code: 2, message: "no" });
    expect(seen.spans[0].events).toMatchObject([
      { name: "exception", attributes: { "exception.type": "RangeError", "exception.message": "no" } },
    ]);
    expect(seen.spans[0].events[0].attributes["exception.stacktrace"]).toContain("Caused by: Error: root");
  });

  test("fails through error() even when logs are silent", () => {
    configure({ level: "silent" });
    log.withSpan("x", (span) => span.error(new Error("no")));
    expect(seen.spans[0].status.code).toBe(2);
  });

  test("gives annotate's fields to the local root", async () => {
    await log.withSpan("request", () => log.withSpan("deep", async () => annotate({ plan: "pro" })));
    annotate({ outside: true });
    expect([seen.named("shop:request").attributes, seen.named("shop:deep").attributes]).toEqual([{ plan: "pro" }, {}]);
  });
});

describe("withSpan", () => {
  test("passes on results, throws and rejections", async () => {
    const error = new Error("no");
    const fail = (span) => {
      span.error(error);
      throw error;
    };
    expect(log.withSpan("a", () => 1)).toBe(1);
    expect(await log.withSpan("b", { n: 1 }, () => sleep(5).then(() => 2))).toBe(2);
    expect(() => log.withSpan("c", fail)).toThrow(error);
    await expect(log.withSpan("d", async () => Promise.reject(error))).rejects.toBe(error);
    expect(seen.spans.map(({ status, events }) => [status.code, events.length])).toEqual([
      [0, 0],
      [0, 0],
      [2, 1],
      [2, 1],
    ]);
    expect(seen.spans[1].duration).toBeGreaterThan(3);
  });

  test("keeps the members of a decorated promise", async () => {
    const result = log.withSpan("x", () => Object.assign(sleep(5), { kill: () => "killed" }));
    expect([result.kill(), result instanceof Promise, seen.spans.length]).toEqual(["killed", true, 0]);
    await result;
    expect(seen.spans).toHaveLength(1);
  });

  test("does not start a lazy query, which can still be built on", async () => {
    class Query {
      #filters = [];
      where(filter) {
        this.#filters.push(filter);
        return this;
      }
      // biome-ignore lint/suspicious/noThenProperty: a thenable is the point
      then(resolve) {
        return sleep(5).then(() => resolve([this.#filters, activeSpan()?.name]));
      }
    }
    expect(await log.withSpan("x", () => new Query()).where("a")).toEqual([["a"], "shop:x"]);
    log.withSpan("unused", () => new Query());
    await sleep(10);
    expect(seen.spans.map(({ name }) => name)).toEqual(["shop:x", "shop:unused"]);
    expect(seen.spans[0].duration).toBeGreaterThan(3);
  });

  test("leaves a rejection unhandled exactly when the caller does", async () => {
    const { report } = await run(`
      const unhandled = [];
      process.on("unhandledRejection", (error) => unhandled.push(error.message));
      const decorated = (message) => Object.assign(Promise.reject(new Error(message)), { extra: 1 });
      log.withSpan("a", async () => { throw new Error("ignored"); });
      log.withSpan("b", async () => { throw new Error("caught"); }).catch(() => {});
      log.withSpan("c", () => decorated("decorated ignored"));
      log.withSpan("d", () => decorated("decorated caught")).catch(() => {});
      await sleep(10);
      report(unhandled);`);
    expect(report).toEqual(["ignored", "decorated ignored"]);
  });
});

describe("time", () => {
  test("is finer than a millisecond", () => {
    for (let n = 0; n < 20; n++) log.startSpan("x").end();
    expect(seen.spans.some(({ startTime }) => !Number.isInteger(startTime))).toBe(true);
  });

  test("comes as a Date, epoch ms, a pair or a performance.now() reading", () => {
    const tick = performance.now();
    for (const startTime of [new Date(1.7e12), 1.7e12 + 0.5, [1.7e9, 250_000], tick]) {
      log.startSpan("x", {}, { startTime }).end();
    }
    expect(seen.spans.slice(0, 3).map(({ startTime }) => startTime)).toEqual([1.7e12, 1.7e12 + 0.5, 1.7e12 + 0.25]);
    expect(Math.abs(seen.spans[3].startTime - Date.now())).toBeLessThan(1000);
  });

  test.each([Number.NaN, -1, 1e300, new Date(Number.NaN), "soon", [1n, {}], null])("%s means now", (time) => {
    log.startSpan("x", {}, { startTime: time }).end(time);
    expect(Math.abs(seen.spans[0].endTime - Date.now())).toBeLessThan(1000);
    expect(seen.spans[0].duration).toBeLessThan(1000);
  });

  test("an end before the start gives zero duration", () => {
    log.startSpan("x").end(Date.now() - 60_000);
    expect(seen.spans[0]).toMatchObject({ duration: 0, endTime: seen.spans[0].startTime });
  });

  test.each([0, 1_577_836_800_000])("under a clock that is mocked to %d, nothing is earlier than that", (time) => {
    vi.spyOn(Date, "now").mockReturnValue(time);
    log.withSpan("x", (span) => span.info("x"));
    for (const { startTime, time: at = startTime } of [...seen.spans, ...seen.logs]) {
      expect([at >= time, at < time + 1000]).toEqual([true, true]);
    }
  });

  test.each([3_600_000, -3_600_000])("after the wall clock jumps by %d, only new traces follow it", (jump) => {
    const parent = log.startSpan("parent");
    const ended = log.startSpan("ended");
    ended.end();
    const realNow = Date.now;
    vi.spyOn(Date, "now").mockImplementation(() => realNow() + jump);
    const [child, late, fresh] = [parent.startSpan("c"), ended.startSpan("l"), log.startSpan("f")].map(
      (s) => s.spanData,
    );
    parent.end();
    expect(Math.abs(fresh.startTime - Date.now())).toBeLessThan(1000);
    expect(child.startTime).toBeGreaterThanOrEqual(parent.spanData.startTime);
    expect(late.startTime).toBeGreaterThanOrEqual(ended.spanData.startTime);
    expect(parent.spanData.duration).toBeLessThan(1000);
  });
});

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

test("past the limit, the newest attribute goes, even if its key is a number", () => {
  configure({ limits: { attributes: 2 } });
  log.startSpan("x", { a: 1, b: 2 }).setAttribute("404", 3).end();
  expect([seen.spans[0].attributes, seen.spans[0].droppedAttributes]).toEqual([{ a: 1, b: 2 }, 1]);
});

describe("withSpan sees the real length and outcome", () => {
  const failLater = () => sleep(30).then(() => Promise.reject(new Error("late")));
  // biome-ignore lint/suspicious/noThenProperty: it stands for a query builder
  const lazy = () => ({ then() {}, exec: failLater });
  const withJson = (promise = failLater()) => Object.assign(promise, { json: () => promise.then(String) });

  test.each([
    ["of a Bluebird promise", () => Bluebird.resolve(failLater()), (result) => result.timeout(5000)],
    ["of a query that is run by exec()", lazy, (result) => result.exec()],
    ["of a promise that is read by json()", () => withJson(), (result) => result.json()],
  ])("%s", async (_, make, use) => {
    await expect(use(log.withSpan("s", make))).rejects.toThrow("late");
    await sleep(1);
    expect(seen.spans.map(({ duration, status }) => [duration > 25, status.message])).toEqual([[true, "late"]]);
  });
});
