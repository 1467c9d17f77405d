// What every runtime must do. It uses nothing but the package and web standards, and returns what it saw.
import { context, trace } from "@opentelemetry/api";
import * as spanlog from "spanlog";
import { instrumentHttp, traceHandler } from "spanlog/http";
import { createRecorder } from "spanlog/testing";

const TRACEPARENT = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
const pause = () => new Promise((resolve) => setTimeout(resolve, 2));
const log = spanlog.createLogger("suite");

/** "right" or "absent" if it is so for all; "wrong" if any span has a parent that is no ancestor of it. */
function judge(pairs, ancestors = [null]) {
  if (pairs.every(([got, wanted]) => got === wanted)) return "right";
  return pairs.every(([got, wanted]) => got === wanted || ancestors.includes(got)) ? "absent" : "wrong";
}

const parentOfNew = () => log.withSpan("probe", (span) => span.spanData.parentId);

const CHECKS = {
  logs(seen) {
    spanlog.withContext({ user: 1 }, () =>
      log
        .logger("db")
        .child({ a: 1 })
        .warn(() => "slow", { password: "p", big: 1n }),
    );
    log.debug?.("off");
    return seen.logs.map(
      ({ name, level, message, fields }) => `${name} ${level} ${message} ${Object.entries(fields).join(" ")}`,
    );
  },

  async "a span's own methods"(seen) {
    const span = log.startSpan("job");
    await pause();
    span.error(new RangeError("no"));
    const { parentId } = span.withSpan("step", (step) => step.spanData);
    span.end();
    const { id, duration } = span.spanData;
    return [parentId === id, seen.logs[0].spanId === id, seen.spans[1].status.code, duration > 0 && duration < 60_000];
  },

  async withSpan() {
    const task = () =>
      log.withSpan("task", async ({ spanData: { id } }) => {
        const before = parentOfNew();
        await pause();
        return { before: [before, id], after: [parentOfNew(), id] };
      });
    const results = await Promise.all([task(), task()]);
    return {
      beforeAwait: judge(results.map(({ before }) => before)),
      afterAwait: judge(results.map(({ after }) => after)),
    };
  },

  async using() {
    async function task() {
      using span = log.span("task");
      const before = parentOfNew();
      await pause();
      return {
        own: [span.spanData.parentId, null],
        before: [before, span.spanData.id],
        after: [parentOfNew(), span.spanData.id],
      };
    }
    const results = await Promise.all([1, 2].map(task));
    const of = (key) => judge(results.map((result) => result[key]));
    return { siblings: of("own"), beforeAwait: of("before"), afterAwait: of("after") };
  },

  propagation() {
    const parent = spanlog.extract(new Headers({ traceparent: TRACEPARENT, tracestate: "a=1", baggage: "k=%C3%A9" }));
    return log.withSpan("s", {}, { parent }, ({ spanData }) => {
      const { traceparent, ...rest } = spanlog.inject();
      return { isOwn: traceparent === TRACEPARENT.replace("b7ad6b7169203331", spanData.id), ...rest };
    });
  },

  "the OpenTelemetry API"() {
    spanlog.register();
    return log.withSpan("outer", (outer) =>
      trace.getTracer("lib").startActiveSpan("inner", (inner) => {
        const nests = [trace.getSpan(context.active()) === inner, parentOfNew() === inner.spanContext().spanId];
        inner.end();
        return [...nests, inner.spanContext().traceId === outer.spanData.traceId];
      }),
    );
  },

  async "a handler that calls fetch"(seen, { echo }) {
    const undo = instrumentHttp({ propagateTo: [new URL(echo).host] });
    const handler = traceHandler(async () => Response.json(await (await fetch(echo)).text()), { route: "/a" });
    const sent = await (
      await handler(new Request("https://app.test/a", { headers: { traceparent: TRACEPARENT } }))
    ).json();
    undo();
    const [client, server] = [2, 1].map((kind) => seen.spans.find((span) => span.kind === kind));
    return [
      server.name,
      client.parentId === server.spanId,
      sent === TRACEPARENT.replace("b7ad6b7169203331", client.spanId),
    ];
  },

  async export(_, { endpoint }) {
    const remove = spanlog.addSink(spanlog.otlpSink({ endpoint, compression: "gzip" }));
    log.withSpan("exported", { text: "é😀" }, (span) => span.info("hello"));
    const flushed = await spanlog.flush();
    remove();
    return [flushed, spanlog.stats()];
  },
};

export async function runSuite(addresses) {
  spanlog.configure({ sinks: [] });
  const results = {};
  for (const [name, check] of Object.entries(CHECKS)) {
    using seen = createRecorder();
    try {
      results[name] = await check(seen, addresses);
    } catch (error) {
      results[name] = String(error.stack);
    }
  }
  spanlog.configure({ sinks: undefined, format: "json" });
  log.info("printed");
  return results;
}
