import Bluebird from "bluebird";
import { activeSpan, createLogger } from "spanlog";
import { describe, expect, test } from "vitest";
import { run, sleep } from "../../support/child.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("shop");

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

describe("withSpan sees the real length and outcome", () => {
  const failLater = () => sleep(30).then(() => Promise.reject(new Error("late")));
  // biome-ignore lint/suspicious/noThenProperty: it stands for a query builder
  const lazy = () => ({ then() {}, exec: failLater });
  const withJson = (promise = failLater()) => Object.assign(promise, { json: () => promise.then(String) });

  test.each([
    ["of a Bluebird promise", () => Bluebird.resolve(failLater()), (result) => result.timeout(5000)],
    [
      "of a builder that gives another",
      () => ({ ...lazy(), first: () => ({ ...lazy() }) }),
      (result) => result.first().exec(),
    ],
    ["of a query that is run by exec()", lazy, (result) => result.exec()],
    ["of a promise that is read by json()", () => withJson(), (result) => result.json()],
  ])("%s", async (_, make, use) => {
    await expect(use(log.withSpan("s", make))).rejects.toThrow("late");
    await sleep(1);
    expect(seen.spans.map(({ duration, status }) => [duration > 25, status.message])).toEqual([[true, "late"]]);
  });
});
