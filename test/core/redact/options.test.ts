import { readFileSync } from "node:fs";
import { join } from "node:path";
import { configure, createLogger } from "spanlog";
import { describe, expect, test } from "vitest";
import { run, scratch } from "../../support/child.js";
import { startCollector } from "../../support/collector.js";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();
const log = createLogger("app");

function written(message, fields) {
  log.info(message, fields);
  return seen.logs.at(-1);
}

describe("by default", () => {
  test.each(
    "password PASSWORD userPassword passwd pwd secret client_secret token accessToken refresh-token apiKey API_KEY x-api-key Authorization proxy-authorization cookie Set-Cookie privateKey db.password http.request.header.authorization credentials".split(
      " ",
    ),
  )("%s is hidden", (key) => expect(written("x", { [key]: { any: "value" } }).fields).toEqual({ [key]: "[REDACTED]" }));

  test.each(
    "gen_ai.usage.input_tokens gen_ai.token.type tokenCount maxTokens tokenizer passenger bypass key cacheKey secretary author".split(
      " ",
    ),
  )("%s stays", (key) => expect(written("x", { [key]: 1 }).fields).toEqual({ [key]: 1 }));

  test("the caller's objects stay as they were", () => {
    const fields = { users: [{ password: "p" }] };
    expect([written("x", fields).fields, fields]).toEqual([
      { users: [{ password: "[REDACTED]" }] },
      { users: [{ password: "p" }] },
    ]);
  });
});

describe("options", () => {
  test("add keys and patterns, and choose the replacement", () => {
    configure({ redact: { keys: ["bankAccount"], patterns: [/sk_\w+/], replacement: "$&***" } });
    expect(written("a sk_1 b sk_2", { BANK_ACCOUNT: 1, token: 2, note: "sk_3" })).toMatchObject({
      message: "a $&*** b $&***",
      fields: { BANK_ACCOUNT: "$&***", token: "$&***", note: "$&***" },
    });
  });

  test("false turns it off", () => {
    configure({ redact: false });
    expect(written("x", { password: "p" }).fields).toEqual({ password: "p" });
  });

  test("a serialiser's result and a transform's are redacted too", () => {
    configure({
      serializers: { user: ({ name, raw }) => ({ name, token: raw }) },
      transform: (record) =>
        record.message === "drop" ? null : void Object.assign(record.fields, { secret: 1, added: 2 }),
    });
    log.info("drop");
    log.info("x", { deep: { user: { name: "a", raw: "t", more: 1 } } });
    expect(seen.logs.map(({ fields }) => fields)).toEqual([
      { deep: { user: { name: "a", token: "[REDACTED]" } }, secret: "[REDACTED]", added: 2 },
    ]);
  });
});

describe("presets", () => {
  test.each([
    ["gdpr", "ann.lee+x@mail.example.com"],
    ["gdpr", "+44 20 7946 0958"],
    ["gdpr", "203.0.113.7"],
    ["gdpr", "2001:db8::ff00:42"],
    ["hipaa", "078-05-1120"],
    ["hipaa", "(415) 555-0132"],
    ["pci-dss", "4111 1111 1111 1111"],
    ["pci-dss", "378282246310005"],
    ["pci-dss", "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2ln"],
  ])("%s finds %s", (preset, secret) => {
    configure({ redact: { preset } });
    expect(written(`from ${secret}, now`, { note: [secret] })).toMatchObject({
      message: "from [REDACTED], now",
      fields: { note: ["[REDACTED]"] },
    });
  });

  test("add keys, find bearer tokens and numbers, and leave look-alikes", () => {
    configure({ redact: { preset: ["gdpr", "pci-dss"] } });
    const harmless = "4111111111111112 at 2026-01-15T14:32:15.123Z, v1.2.3, 1768487535123, std::vec, 999.1.1.1";
    expect(written(harmless, { cvv: 1, first_name: "a", n: 4111111111111111, h: "Bearer abc.def-ghi" })).toMatchObject({
      message: harmless,
      fields: { cvv: "[REDACTED]", first_name: "[REDACTED]", n: "[REDACTED]", h: "Bearer [REDACTED]" },
    });
  });

  // A quadratic pattern would take hours on these.
  test.each(["a", "1", "1 ", "a.", "a@", "eyJ", "eyJa.", "f:", "+1", "Bearer "])(
    "get through half a megabyte of %j",
    (unit) => {
      configure({ redact: { preset: ["gdpr", "hipaa", "pci-dss"] } });
      expect(written(`${unit.repeat(500_000 / unit.length)} a@example.com`).message.endsWith(" [REDACTED]")).toBe(true);
    },
  );
});

test("a secret put in every place appears in no sink's bytes", async () => {
  const collector = await startCollector();
  const folder = scratch();
  const { stdout, stderr } = await run(
    `const { trace, logs } = await import("@opentelemetry/api");
     const { OTLPTraceExporter } = await import("@opentelemetry/exporter-trace-otlp-http");
     const { default: debug } = await import("debug");
     const formats = ["console", "json", "logfmt", "ecs", "gcp"];
     const bag = { password: "KEYED", list: [{ apiKey: "KEYED" }], map: new Map([["token", "KEYED"]]), note: "sk_SHAPED", sk_SHAPED: 1,
       headers: new Headers({ cookie: "KEYED" }), pairs: [["Authorization", "KEYED"]], url: new URL("https://u:KEYED@a.test/?secret=KEYED") };
     const error = Object.assign(new AggregateError([new Error("sk_SHAPED")], "sk_SHAPED", { cause: bag }), bag);
     spanlog.configure({
       redact: { patterns: [/sk_\\w+/] }, resource: bag,
       sinks: [
         ...formats.map((format) => spanlog.consoleSink({ format, spans: true })),
         spanlog.fileSink(${JSON.stringify(join(folder, "app.log"))}, { spans: true }),
         spanlog.batchSink(({ body }) => process.stderr.write(body), { spans: true }),
         spanlog.spanExporterSink(new OTLPTraceExporter()),
         spanlog.otlpSink({ logsAsEvents: true }),
       ],
     });
     spanlog.register(); spanlog.captureConsole(); spanlog.captureDebug(debug); debug.enable("lib");
     (await import("spanlog/http")).instrumentHttp({ log: true });
     await spanlog.withContext(bag, () => spanlog.createLogger("sk_SHAPED", bag).withSpan("sk_SHAPED", () => bag, async (span) => {
       span.info("sk_SHAPED", bag); span.info(bag); span.error(error); span.child(bag).warn(() => "sk_SHAPED", () => ({ error }));
       span.setAttributes(bag).setAttribute("secret", "KEYED").addEvent("sk_SHAPED", bag).addLink({ context: span.spanContext(), attributes: bag });
       span.spanData.token = "KEYED"; spanlog.annotate(bag); span.updateName("sk_SHAPED 2").setStatus({ code: 2, message: "sk_SHAPED" });
       trace.getTracer("sk_SHAPED", "sk_SHAPED").startSpan("sk_SHAPED", { attributes: bag }).end();
       logs.getLogger("lib", "1", { attributes: bag }).emit({ body: bag, attributes: bag, exception: error, eventName: "sk_SHAPED" });
       console.log("%s %o %j", bag, bag, bag, bag, error); debug("lib")("%o %O %j", bag, bag, bag, bag);
       const server = (await import("node:http")).createServer((_, response) => response.end()).listen(0, "127.0.0.1");
       await new Promise((resolve) => server.on("listening", resolve));
       await fetch("http://127.0.0.1:" + server.address().port + "/sk_SHAPED?api_key=KEYED");
       server.close();
     }));
     await spanlog.flush();`,
    { env: collector.env },
  );
  const outputs = [
    stdout,
    stderr,
    readFileSync(join(folder, "app.log"), "utf8"),
    ...collector.requests.map(({ bytes }) => String(bytes)),
  ];
  expect([collector.requests.length, collector.logs.length, collector.spans.length]).toEqual([3, 8, 8]);
  for (const output of outputs) {
    expect(output).toContain("[REDACTED]");
    expect(output.match(/.{0,60}(KEYED|SHAPED)/)?.[0]).toBeUndefined();
  }
});

test("a value under a symbol key reaches no sink", () => {
  const fields = { a: 1, [Symbol("context")]: { password: "hunter2" } };
  log.startSpan("x", fields).end();
  expect([written("x", fields).fields, seen.spans[0].attributes].map(Reflect.ownKeys)).toEqual([["a"], ["a"]]);
});

test("a dotted key also matches nested keys, and a later call keeps the rules that it does not name", () => {
  configure({ redact: { keys: ["user.email", "cards[*].number"] } });
  configure({ redact: { replacement: "***" } });
  const given = { "user.email": "a", body: { User: { email: "b", id: 1 } }, email: "c", cards: [{ number: 4 }] };
  expect(written("x", given).fields).toEqual({
    "user.email": "***",
    body: { User: { email: "***", id: 1 } },
    email: "c",
    cards: [{ number: "***" }],
  });
});

test.each([
  ["?token=a", "?token=REDACTED"],
  ["?a=1&&token=&token&b==token=2&", "?a=1&&token=REDACTED&token&b==token=2&"],
  ["?%74oken=a=b&q=%74#secret=c", "?%74oken=REDACTED&q=%74#secret=REDACTED"],
  ["#=1&sig=a", "#=1&sig=REDACTED"],
])("a URL that ends in %s loses only its secrets", (given, expected) => {
  log.info("x", { url: new URL(`https://a.test/${given}`) });
  expect(seen.logs[0].fields.url).toBe(`https://a.test/${expected}`);
});
