import http from "node:http";
import { GetObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { context, logs, trace } from "@opentelemetry/api";
import axios from "axios";
import express from "express";
import fc from "fast-check";
import Fastify from "fastify";
import got from "got";
import pg from "pg";
import * as spanlog from "spanlog";
import { createWorkerLogHandler } from "spanlog/worker";
import superagent from "superagent";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePort, startCollector } from "../../support/collector.js";
import { serve } from "../../support/http.js";
import { setEnv, useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = spanlog.createLogger("app");
spanlog.register();
const SECRET = "hunter2hunter2";
const copyOf = (fields) => (log.info("x", fields), seen.logs.at(-1).fields);

describe("a client library's error gives a short record with no secret:", () => {
  const headers = { authorization: `Bearer ${SECRET}`, cookie: `id=${SECRET}` };
  const body = { user: "ann", password: SECRET };
  const address = (url) => `${url}/login?api_key=${SECRET}`;
  const CLIENTS = {
    axios: (url) =>
      axios.post(address(url), body, { headers, auth: { username: "a", password: SECRET }, proxy: false }),
    got: (url) => got.post(address(url), { json: body, headers, retry: { limit: 0 } }),
    superagent: (url) => superagent.post(address(url)).set(headers).send(JSON.stringify(body)),
    async fetch(url) {
      const request = new Request(address(url), { method: "POST", headers, body: JSON.stringify(body) });
      throw Object.assign(new Error("refused"), { request, response: await fetch(request) });
    },
    "fetch, given credentials": (url) => fetch(url.replace("//", `//ann:${SECRET}@`)),
    async pg(url) {
      const client = new pg.Client(`${url.replace("http://", `postgres://app:${SECRET}@`)}/shop`);
      // As a pool does with the error of an idle client.
      throw Object.assign(await client.connect().catch((error) => error), { client });
    },
    "a URL that does not parse": async () => new URL(`postgres://app:${SECRET}#/x@db/shop`),
    "the AWS SDK"(endpoint) {
      const credentials = { accessKeyId: "fake", secretAccessKey: SECRET, sessionToken: SECRET };
      const options = {
        endpoint,
        region: "test",
        credentials,
        forcePathStyle: true,
        maxAttempts: 1,
        defaultsMode: "standard",
      };
      return new S3Client(options).send(new GetObjectCommand({ Bucket: "b", Key: "k" }));
    },
  };

  test.each(Object.keys(CLIENTS))("%s", async (name) => {
    const refusal = `<Error><Code>SignatureDoesNotMatch</Code><CanonicalRequest>GET\nx-amz-security-token:${SECRET}</CanonicalRequest></Error>`;
    const { url } = await serve((request, response) =>
      response.writeHead(403, { "set-cookie": `id=${SECRET}` }).end(request.url.startsWith("/b/") ? refusal : "no"),
    );
    for (const target of [url, `http://127.0.0.1:${await freePort()}`]) {
      seen.clear();
      await log.withSpan("call", () => CLIENTS[name](target)).catch((error) => log.error("failed", { error }));
      for (const record of [seen.spans[0], seen.logs[0]]) {
        const text = JSON.stringify(record);
        expect([text.match(/.{0,80}hunter2/)?.[0], text.length < 6000], text).toEqual([undefined, true]);
      }
    }
  });
});

test.each([
  ["Node", (handle) => handle],
  ["Express", (handle) => express().get("/a", (request, response) => handle(request, response))],
  [
    "Fastify",
    async (handle) =>
      (
        await Fastify()
          .get("/a", (request, reply) => handle(request, reply, reply.raw))
          .ready()
      ).routing,
  ],
])("the request and reply of %s become summaries", async (_, make) => {
  const { url } = await serve(
    await make((req, res, raw = res) => {
      raw.setHeader("set-cookie", SECRET);
      log.child(req).info("served", { req, res, socket: req.socket });
      raw.end();
    }),
  );
  const [reply] = await new Promise((resolve) =>
    http.get(`${url}/a?token=${SECRET}`, (res) => resolve([res.resume()])),
  );
  const req = { method: "GET", url: "/a?token=REDACTED", remoteAddress: "127.0.0.1" };
  const socket = { type: "Socket", remoteAddress: "127.0.0.1", remotePort: expect.any(Number) };
  expect(seen.logs[0].fields).toEqual({ ...req, req, res: { statusCode: 200 }, socket });
  expect(copyOf({ reply, sent: reply.req })).toEqual({
    reply: { statusCode: 200 },
    sent: { method: "GET", url: url + req.url },
  });
});

test.each([
  ["postgres://app:pw@db/shop", "postgres://app:REDACTED@db/shop"],
  [
    "cannot reach redis://:p@ss@cache:6379 or amqp://a:1234@mq",
    "cannot reach redis://:REDACTED@cache:6379 or amqp://a:REDACTED@mq",
  ],
  ["git clone https://ghp_abc@example.com/a", "git clone https://REDACTED@example.com/a"],
  ["GET /callback?state=1&code=x failed", "GET /callback?state=1&code=REDACTED failed"],
  ["host=db password=pw user=app", "host=db password=REDACTED user=app"],
  ["psql --password='p w'", "psql --password=REDACTED"],
  ["A=1\nDB_PASSWORD=pw", "A=1\nDB_PASSWORD=REDACTED"],
  ["> Authorization: Bearer abcdef", "> Authorization: [REDACTED]"],
  [JSON.stringify({ body: '{"token":"t"}' }), JSON.stringify({ body: '{"token":"[REDACTED]"}' })],
  ["/login?next=%2Fcb%3Ftoken%3Dt&a=1", "/login?next=REDACTED&a=1"],
  ["/geocode?key=x", "/geocode?key=REDACTED"],
  ["Server=db;Password=pw;Pooling=true", "Server=db;Password=REDACTED;Pooling=true"],
  ['{"user":"a","password":"p\\"w"}', '{"user":"a","password":"[REDACTED]"}'],
  ["GET / HTTP/1.1\r\nAuthorization: Basic a\r\nHost: b", "GET / HTTP/1.1\r\nAuthorization: [REDACTED]\r\nHost: b"],
])("in any text, %j loses its secret", (text, expected) => expect(copyOf({ text }).text).toBe(expected));

test("what is no secret stays", () => {
  const fields = {
    time_to_first_token: 120,
    "aws.secretsmanager.secret.arn": "arn:aws:a",
    hasPassword: true,
    prompt_token: 12,
    allowedHeaders: ["Authorization", "Content-Type"],
    images: ["docker://node:20@sha256:abc", "webpack://app:main/node_modules/@x/y.js"],
    token: null,
    credentials: "include",
    tests: { pass: 3, fail: 0 },
    renderPass: "shadow",
    code: "E1",
    auth: "oauth",
    texts: [
      "ssh://git@example.com/a",
      "http://localhost:3000/@ann",
      "ann@example.com",
      "exit code=1",
      "where token=$1",
    ],
  };
  expect(copyOf(fields)).toEqual(fields);
  setEnv({ OTEL_RESOURCE_ATTRIBUTES: "token=abc" });
  let attributes;
  onTestFinished(
    spanlog.addSink(spanlog.spanProcessorSink({ onStart: (span) => ({ attributes } = span.resource), onEnd() {} })),
  );
  log.startSpan("x").end();
  expect(attributes.token).toBe("abc");
});

test("a secret that is planted at a random place, by a random way in, is in no format's bytes", async () => {
  class Model {
    constructor(shown) {
      Object.assign(this, { shown, internal: SECRET });
    }
    toJSON() {
      return { shown: this.shown };
    }
  }
  const planted = fc.constantFrom(
    () => ({ password: SECRET }),
    () => ({ pin_password: 4242424242 }),
    () => ({ auth: { user: "a", pass: SECRET } }),
    () => ({ auth: `ann:${SECRET}` }),
    () => ({ DATABASE_URL: `postgres://app:${SECRET}@db/shop` }),
    () => ({ [`mysql://a:${SECRET}@db`]: 1 }),
    () => ({ "http.target": `/callback?code=${SECRET}` }),
    () => ({ "url.query": `key=${SECRET}` }),
    () => ({ headers: ["Host", "a", "Cookie", SECRET] }),
    () => ({ env: [{ name: "API_KEY", value: SECRET }] }),
    () => ({ request: new Request(`http://a.test/?token=${SECRET}`) }),
    () => ({ query: new URLSearchParams({ code: SECRET }) }),
    () => new Model(1),
    () => Object.assign(new Error("no"), { internal: SECRET, toJSON: () => ({}) }),
  );
  const wrapper = fc.constantFrom(
    (inner) => ({ inner }),
    (inner) => ({ list: [1, inner] }),
    (inner) => ({ map: new Map([["a", inner]]), set: new Set([inner]) }),
    (inner) => new Model(inner),
    (inner) => ({ error: new AggregateError([new Error("a", { cause: inner })]) }),
  );
  const inSpan = (change) => (value) => log.withSpan("s", (span) => void change(span, value));
  const byProcessor = (hook) => (value) => {
    const write = (span) => Object.assign(span.attributes, { value });
    const remove = spanlog.addSink(
      spanlog.spanProcessorSink({ onStart() {}, onEnd() {}, async forceFlush() {}, [hook]: write }),
    );
    log.startSpan("s").end();
    remove();
  };
  const way = fc.constantFrom(
    (value) => log.info("x", value),
    (value) => log.info(value),
    (value) => log.child(value).info("x"),
    (value) => spanlog.createLogger("a", value).startSpan("s").end(),
    (value) => spanlog.withContext(value, () => trace.getTracer("t").startSpan("s").end()),
    (value) =>
      log.startSpan("s", value, { links: [{ context: log.startSpan("l").spanContext(), attributes: value }] }).end(),
    (value) =>
      logs.getLogger("l").emit({ body: value, attributes: value, exception: value, context: context.active() }),
    inSpan((_, value) => spanlog.annotate(value)),
    inSpan((span, value) => span.setAttributes(value).addEvent("e", value)),
    inSpan((span, value) => span.fail(value)),
    inSpan((span, value) =>
      Object.assign(Object.assign(span.spanData, { a: {} }).a, { value, cycle: span.spanData.a }),
    ),
    ...["onStart", "onEnding", "onEnd"].map(byProcessor),
    (value) => {
      const record = { ...(log.info("x"), seen.logs.at(-1)), fields: { value } };
      createWorkerLogHandler()({ spanlog: { record, sender: "another thread" } });
    },
  );

  const collector = await startCollector();
  let bytes = "";
  const lines = (format) => spanlog.batchSink(({ body }) => (bytes += body), { format, spans: true });
  const otlp = (protocol) => spanlog.otlpSink({ endpoint: collector.url, protocol });
  spanlog.configure({
    sinks: [...["console", "json", "logfmt", "ecs", "gcp"].map(lines), ...["http/json", "http/protobuf"].map(otlp)],
  });
  fc.assert(
    fc.property(planted, fc.array(wrapper, { maxLength: 3 }), way, (plant, wrappers, enter) => {
      seen.clear();
      enter(wrappers.reduce((inner, wrap) => wrap(inner), plant()));
      const records = [...seen.logs, ...seen.spans];
      expect([records.length > 0, JSON.stringify(records).match(/.{0,60}(hunter2|4242424242)/)?.[0]]).toEqual([
        true,
        undefined,
      ]);
    }),
    { numRuns: 1000 },
  );
  expect(await spanlog.flush()).toBe(true);
  for (const text of [bytes, collector.requests.map((request) => String(request.bytes)).join()]) {
    expect([text.includes("[REDACTED]"), text.includes("hunter2")]).toEqual([true, false]);
  }
});

// Each would take minutes at a cost that grew with the square of its length.
test.each(["a.", "a.=&", "://a:", "://", '"a":"', '"a":"\\', "?a=", "x-a\n", "@", "https://a"])(
  "a megabyte of %j gets through, as a key and as a text",
  (unit) => {
    const text = unit.repeat(500_000 / unit.length);
    expect(copyOf({ a: { [text.slice(0, 50_000)]: 1 }, text: `${text} = ftp://a:b@c` }).text).toMatch(/a:REDACTED@c$/);
  },
);
