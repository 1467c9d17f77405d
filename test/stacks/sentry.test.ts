// Sentry in the same process. Its DSN leads to a mock on loopback.
import { text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { majorOf, start } from "../support/child.js";
import { startCollector } from "../support/collector.js";
import { serve } from "../support/http.js";
import { CLIENT, createApp, manifest, recipe, SERVER } from "./support.js";

const USERS = ["ann", "bob", "cyd"];

/** Each request waits until all have set their user. Its body comes late, so the app goes on from a listener. */
const APP = `const Sentry = require("@sentry/node");
  const express = require("express");
  const log = require("spanlog").createLogger("app");
  const waiting = [];
  const allHere = () => new Promise((go) => waiting.push(go) === ${USERS.length} && waiting.forEach((each) => each()));
  const app = express()
    .use((request, _, next) => next(void Sentry.setTag("early", request.url.slice(1))))
    .use(express.json())
    .post("/:user", async (request, response) => {
      Sentry.setUser({ id: request.params.user });
      const span = log.span("work");
      await allHere();
      log.withSpan("report", () => Sentry.captureException(new Error(request.params.user)));
      span.end();
      response.end();
    });
  const server = app.listen(0, "127.0.0.1", async () => {
    const ask = (user) => new Promise((done) => {
      const options = { method: "POST", agent: false, headers: { "content-type": "application/json" } };
      const request = require("node:http").request("http://127.0.0.1:" + server.address().port + "/" + user, options, done);
      request.write("{");
      setTimeout(() => request.end("}"), 50);
    });
    for (const reply of await Promise.all(${JSON.stringify(USERS)}.map(ask))) reply.resume();
    await Sentry.flush(5000);
    server.close();
  });`;

/** The last argument may be options for `start`. */
async function runWith(setup, ...order) {
  const { warns } = typeof order.at(-1) === "object" ? order.pop() : {};
  const events = [];
  const sentry = await serve(async (request, response) => {
    const items = (await text(request)).split("\n").filter(Boolean);
    events.push(...items.map((line) => JSON.parse(line)).filter((item) => item.exception));
    response.end("{}");
  });
  const collector = await startCollector();
  const cwd = createApp([], {
    "package.json": manifest("@sentry/node", "express"),
    "app.cjs": APP,
    "sentry.mjs": setup,
  });
  const env = { ...collector.env, SENTRY_DSN: `${sentry.url.replace("//", "//key@")}/1` };
  const flags = order.flatMap((each) => ["--import", each]);
  const { code, stderr } = await start([...flags, "app.cjs"], { cwd, env, warns }).done;
  expect(code, stderr).toBe(0);
  const users = events.map((event) => [event.exception.values[0].value, event.user?.id, event.tags?.early]).sort();
  const traceIds = events.map((event) => event.contexts.trace.trace_id).sort();
  return { users, traceIds, warnings: stderr.split("\n").filter(Boolean), collector };
}

const OWN_USERS = USERS.map((user) => [user, user, user]);
const [SENTRY, SPANLOG] = ["./sentry.mjs", "spanlog/auto"];
const init = (options = "") => `import * as Sentry from "@sentry/node"; Sentry.init({ ${options} });`;
const isTen = majorOf("@sentry/node") === 10;

function expectWholeTraces({ spans }) {
  const parentOf = (span) => spans.find(({ spanId }) => spanId === span.parentSpanId);
  const chains = spans.filter(({ name }) => name === "app:report").map((span) => parentOf(parentOf(span)));
  expect(chains).toMatchObject(USERS.map(() => ({ name: "POST /:user", kind: SERVER })));
  expect(new Set(chains).size).toBe(USERS.length);
}

describe("with Sentry's own OpenTelemetry set-up", () => {
  const setup = init(isTen ? "" : "enableOpenTelemetrySetup: true");

  test("first, each error keeps its user, and a warning says where spanlog's spans go", async () => {
    const { users, warnings } = await runWith(setup, SENTRY, SPANLOG, { warns: /will leave through it/ });
    expect([users, warnings]).toEqual([OWN_USERS, [expect.stringContaining("will leave through it")]]);
  });

  test("last, a warning gives the cure", async () => {
    const { warnings, collector } = await runWith(setup, SPANLOG, SENTRY, { warns: /Sentry started after spanlog/ });
    expect(warnings).toEqual([expect.stringMatching(/Sentry.*user.*skipOpenTelemetrySetup.*enableOpenTelemetrySetup/)]);
    expectWholeTraces(collector);
  });
});

const ORDERS = [
  ["first", SENTRY, SPANLOG],
  ["last", SPANLOG, SENTRY],
];

test.skipIf(isTen).each(ORDERS)("with its defaults, %s, each error keeps its user", async (_, ...order) => {
  const { users, warnings, collector } = await runWith(init(), ...order);
  expect([users, warnings]).toEqual([OWN_USERS, []]);
  expectWholeTraces(collector);
});

test.each(isTen ? ORDERS.slice(0, 1) : ORDERS)(
  "with the recipe, %s, each error has its user and its trace, and sending it makes no span",
  async (_, ...order) => {
    const setup = recipe(isTen ? "sentry.mjs" : "instrument.mjs");
    const { users, traceIds, warnings, collector } = await runWith(setup, ...order);
    expect([users, warnings]).toEqual([OWN_USERS, []]);
    expectWholeTraces(collector);
    const reports = collector.spans.filter(({ name }) => name === "app:report");
    expect(traceIds).toEqual(reports.map(({ traceId }) => traceId).sort());
    expect(collector.spans.filter(({ kind }) => kind === CLIENT)).toHaveLength(USERS.length);
  },
);
