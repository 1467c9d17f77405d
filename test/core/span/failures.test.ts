// Failed spans, by the conventions: `error.type`, resends, and exceptions as logs.
import { trace } from "@opentelemetry/api";
import axios from "axios";
import { configure, createLogger, register } from "spanlog";
import { instrumentHttp, traceHandler } from "spanlog/http";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePort } from "../../support/collector.js";
import { CLIENT, serve, spansOf } from "../../support/http.js";
import { setEnv, useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");
register();

class PaymentError extends Error {}
const throwing = (thrown) => () => Promise.reject(thrown);
const ignore = () => {};

test.each([
  [new PaymentError("no"), "PaymentError"],
  [Object.assign(new PaymentError("no"), { code: "declined" }), "PaymentError"],
  [Object.assign(new Error("no"), { code: "ENOENT" }), "ENOENT"],
  [new DOMException("no", "TimeoutError"), "TimeoutError"],
  ["a text", "_OTHER"],
  [undefined, "_OTHER"],
])("a span and a request that fail with %s have the type %s", async (thrown, type) => {
  await traceHandler(() => log.withSpan("pay", throwing(thrown)))(new Request("http://shop.test/")).catch(ignore);
  expect(seen.spans.map(({ attributes }) => attributes["error.type"])).toEqual([type, type]);
});

test("a type that is given stays, and only a span that ends as failed gets one", () => {
  const error = new PaymentError("no");
  log.withSpan("given", { "error.type": "declined" }, (span) => span.fail(error));
  log.withSpan("status", (span) => span.setStatus({ code: 2 }));
  log.withSpan("both", (span) => span.setStatus({ code: 2 }).recordException(error));
  log.withSpan("handled", (span) => span.recordException(error));
  log.withSpan("ok", (span) => span.setStatus({ code: 1 }).fail(error));
  trace.getTracer("library").startSpan("another's").setStatus({ code: 2 }).end();
  expect(seen.spans.map(({ attributes }) => attributes["error.type"])).toEqual([
    "declined",
    "_OTHER",
    "PaymentError",
    undefined,
    undefined,
    undefined,
  ]);
});

test.each([
  ["fetch", async (url) => (await fetch(url)).text()],
  ["axios", (url) => axios.get(url, { proxy: false })],
])("each redirect that %s follows is counted, among other requests to the same addresses", async (_, ask) => {
  onTestFinished(instrumentHttp({ ignore: ({ incoming }) => incoming }));
  const { url } = await serve(({ url: path }, response) => {
    const left = Number(path.slice(1));
    response.writeHead(left > 0 ? 302 : 200, { Location: `${left - 1}#top` }).end();
  });
  await Promise.all([2, 1, 0].map((hops) => log.withSpan("caller", { hops }, () => ask(`${url}/${hops}`))));
  const calls = await spansOf(seen, CLIENT, 6);
  const countsOf = ({ spanId }) =>
    calls
      .filter(({ parentId }) => parentId === spanId)
      .map(({ attributes }) => attributes["http.request.resend_count"] ?? 0);
  const callers = seen.spans
    .filter(({ name }) => name === "app:caller")
    .sort((a, b) => a.attributes.hops - b.attributes.hops);
  expect(callers.map((span) => countsOf(span).sort())).toEqual([[0], [0, 1], [0, 1, 2]]);
});

describe("under OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN", () => {
  const choose = (value) => setEnv({ OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN: value });
  const logged = () =>
    seen.logs.map(({ eventName, level, spanId }) => [
      eventName,
      level,
      seen.spans.find((span) => span.spanId === spanId)?.name,
    ]);

  test.each([
    ["", 0, 1],
    ["logs", 1, 0],
    ["logs/dup", 1, 1],
  ])("=%s, an exception gives %i logs and %i events", async (value, logs, events) => {
    choose(value);
    await log.withSpan("pay", throwing(new PaymentError("password=hunter2"))).catch(ignore);
    const message = "password=REDACTED";
    expect(seen.spans).toMatchObject([
      {
        status: { code: 2, message },
        attributes: { "error.type": "PaymentError" },
        events: Array(events).fill({ name: "exception" }),
      },
    ]);
    const expected = {
      eventName: "exception",
      severity: 17,
      name: "app",
      message,
      spanId: seen.spans[0].spanId,
      fields: { error: { type: "PaymentError" } },
    };
    expect(seen.logs).toMatchObject(Array(logs).fill(expected));
  });

  test("an error is logged where it is first seen, and again only as its request's", async () => {
    choose("logs");
    const work = () => log.withSpan("outer", () => log.withSpan("inner", throwing(new PaymentError("no"))));
    await traceHandler(work)(new Request("http://shop.test/")).catch(ignore);
    expect(logged()).toEqual([
      ["exception", "error", "app:inner"],
      ["http.server.request.exception", "error", "GET"],
    ]);
  });

  test("the app's own log of it is the only one", () => {
    choose("logs");
    log.withSpan("pay", (span) => span.error(new PaymentError("no")));
    expect(logged()).toEqual([[undefined, "error", "app:pay"]]);
  });

  test("a client's is a warning", async () => {
    choose("logs");
    onTestFinished(instrumentHttp());
    await fetch(`http://127.0.0.1:${await freePort()}`).catch(ignore);
    await spansOf(seen, CLIENT);
    expect(logged()).toEqual([["http.client.request.exception", "warn", "GET"]]);
  });

  test("an unsampled span's is logged too, and so is one that is no Error", () => {
    choose("logs");
    configure({ sampler: 0 });
    trace.getTracer("library").startSpan("s").recordException({ name: "Declined", message: "no" });
    expect([seen.spans, seen.logs]).toMatchObject([
      [],
      [{ name: "library", message: "no", traceId: expect.any(String), fields: { "exception.type": "Declined" } }],
    ]);
  });
});
