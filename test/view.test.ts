import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { OTLPLogExporter } from "@opentelemetry/exporter-logs-otlp-http";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtoExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { LoggerProvider, SimpleLogRecordProcessor } from "@opentelemetry/sdk-logs";
import { SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import fc from "fast-check";
import stringWidth from "string-width";
import { beforeAll, describe, expect, test } from "vitest";
import { readEntries } from "../src/view/files.js";
import { readRequest } from "../src/view/otlp-json.js";
import { toRows } from "../src/view/tree.js";
import { drawTrace } from "../src/view/waterfall.js";
import { anyText } from "./support/arbitraries.js";
import { CLI, ROOT, scriptFile, start } from "./support/child.js";
import { get } from "./support/http.js";
import { decode, encode } from "./support/otlp.js";
import { logsJson, spansJson, startViewer, traceId } from "./support/viewer.js";

const FIXTURE = join(ROOT, "test/fixtures/json-lines-1.jsonl");
const cli = (args, options) => start([CLI, ...args], options).done;
const entriesOf = (...requests) => requests.flatMap((json) => readRequest(JSON.parse(json)).entries);
const draw = (entries, width) => drawTrace(traceId(1), entries, { width, paint: (_, text) => text }).split("\n");

async function read(...chunks) {
  const entries = [];
  const flaws = await readEntries(Readable.from(chunks), "", (more) => entries.push(...more));
  return { entries, ...flaws };
}

describe("the receiver", () => {
  let viewer;
  beforeAll(async () => {
    viewer = await startViewer("--allow-origin", "https://app.test/");
  });

  test("takes protobuf, JSON, gzip and chunked bodies from the official exporters", async () => {
    const traces = { url: `${viewer.url}/v1/traces`, compression: "gzip" };
    for (const exporter of [new ProtoExporter(traces), new JsonExporter({ url: traces.url })]) {
      const tracers = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] });
      tracers
        .getTracer("lib")
        .startSpan("official", { kind: 2, attributes: { n: 1.5, list: ["a"] } })
        .setStatus({ code: 2, message: "no" })
        .end();
      await tracers.shutdown();
    }
    const loggers = new LoggerProvider({
      processors: [new SimpleLogRecordProcessor({ exporter: new OTLPLogExporter({ url: `${viewer.url}/v1/logs` }) })],
    });
    loggers.getLogger("lib").emit({ body: { official: true }, severityNumber: 13 });
    await loggers.shutdown();

    const { items } = await viewer.api("traces?q=official");
    const span = {
      namespace: ["lib", "official"],
      kind: "client",
      failed: true,
      statusMessage: "no",
      attributes: { n: 1.5, list: ["a"] },
    };
    expect(await Promise.all(items.map(({ id }) => viewer.api(`trace?id=${id}`)))).toMatchObject([
      { entries: [span] },
      { entries: [span] },
    ]);
    expect((await viewer.api("logs?q=official")).items).toMatchObject([
      { level: "warn", message: '{"official":true}' },
    ]);
  });

  test("answers in the request's own type, with a partial success for spans that have no ids", async () => {
    const json = await viewer.post(
      "/v1/traces",
      spansJson([
        { trace: 2, id: 1 },
        { trace: 0, id: 1 },
      ]),
    );
    expect([json.status, (await json.json()).partialSuccess.rejectedSpans]).toEqual([200, "1"]);
    const type = { "content-type": "application/x-protobuf" };
    const [empty, broken] = [await viewer.post("/v1/logs", "", type), await viewer.post("/v1/logs", "\n\xff", type)];
    expect([empty.status, empty.headers.get("content-type"), await empty.text()]).toEqual([
      200,
      type["content-type"],
      "",
    ]);
    expect([broken.status, decode("google.rpc.Status", await broken.bytes()).code]).toEqual([400, 3]);
  });

  const nested = (depth) => Array.from({ length: depth }).reduce((inner) => ({ arrayValue: { values: [inner] } }), {});
  const deepLog = (depth) => ({ resourceLogs: [{ scopeLogs: [{ logRecords: [{ body: nested(depth) }] }] }] });
  test.each([
    ["broken JSON", 400, () => "{"],
    ["the wrong shape", 400, () => '{"resourceLogs": 5}'],
    ["deep JSON", 400, () => "[".repeat(1e6)],
    ["a deep value", 400, () => JSON.stringify(deepLog(105))],
    [
      "deep protobuf",
      400,
      () => encode("ExportLogsServiceRequest", deepLog(180)),
      { "content-type": "application/x-protobuf" },
    ],
    ["broken gzip", 400, () => "{}", { "content-encoding": "gzip" }],
    ["a large body", 413, () => Buffer.alloc(9 << 20)],
    ["a large chunked body", 413, () => Readable.from([Buffer.alloc(9 << 20)])],
    ["a body that is large once unpacked", 413, () => gzipSync(Buffer.alloc(9 << 20)), { "content-encoding": "gzip" }],
    ["another type", 415, () => "{}", { "content-type": "text/plain" }],
    ["the deepest value that spanlog sends", 200, () => JSON.stringify(deepLog(100))],
  ])("answers %s with %i", async (_, status, body, headers) => {
    expect((await viewer.post("/v1/logs", body(), headers)).status).toBe(status);
  });

  test("holds once what comes twice", async () => {
    for (const _ of [1, 2]) {
      await viewer.post("/v1/traces", spansJson([{ trace: 3, id: 1 }]));
      await viewer.post(
        "/v1/logs",
        logsJson([
          { trace: 3, span: 1, message: "same" },
          { trace: 3, span: 1, message: "same" },
        ]),
      );
    }
    expect((await viewer.api(`traces?q=${traceId(3)}`)).items).toMatchObject([{ spans: 1, logs: 2 }]);
  });

  test("gives percentiles for each namespace, and counts for those above", async () => {
    const spans = Array.from({ length: 100 }, (_, n) => ({ trace: 4, id: n + 1, name: "pay:db:read", to: n + 1 }));
    await viewer.post("/v1/traces", spansJson(spans, "pay"));
    const { items } = await viewer.api("namespaces?service=pay");
    expect(items.map(({ path, spans: count, latency }) => [path.join(), count, latency?.map(Math.round)])).toEqual([
      ["pay", 100, undefined],
      ["pay,db", 100, undefined],
      ["pay,db,read", 100, [50, 95, 99, 100]],
    ]);
  });

  test.each([
    ["/", { host: "rebound.test" }, 403],
    ["/api/traces", { host: "127.0.0.1.rebound.test:4318" }, 403],
    ["/api/traces", { origin: "http://localhost:3000" }, 403],
    ["/api/events", { "sec-fetch-site": "cross-site" }, 403],
    ["/api/traces", { host: "localhost:4318" }, 200],
    ["/v1/traces", {}, 405],
    ["/constructor", {}, 404],
  ])("answers a GET of %s with %j by %i, and with no leave for another origin", async (path, headers, status) => {
    const reply = await get(viewer.url + path, { headers });
    expect([reply.status, reply.headers["access-control-allow-origin"]]).toEqual([status, undefined]);
  });

  test.each([
    ["http://localhost:5173", true],
    ["https://app.test", true],
    ["https://other.test", false],
    ["http://localhost.other.test", false],
    ["null", false],
  ])("lets a page at %s send: %s", async (origin, isAllowed) => {
    const preflight = await get(`${viewer.url}/v1/logs`, { method: "OPTIONS", headers: { origin } });
    const { status } = await viewer.post("/v1/logs", "{}", { origin });
    expect([preflight.headers["access-control-allow-origin"], status]).toEqual(
      isAllowed ? [origin, 200] : [undefined, 403],
    );
  });

  test("prints a trace once it has gone quiet", async () => {
    await viewer.post("/v1/traces", spansJson([{ trace: 5, id: 1, name: "printed live" }]));
    expect((await viewer.printed(/printed live {2}1 span.*\ntrace (\w+)/))[1]).toBe(traceId(5));
  });

  test("says what to do when its port is taken", async () => {
    const { code, stderr } = await cli(["view", "--port", new URL(viewer.url).port]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^spanlog: port \d+ is taken.*--port/)]);
  });

  test("drops the oldest traces past its memory", async () => {
    const small = await startViewer("--memory", "1");
    for (let trace = 1; trace <= 30; trace++)
      await small.post(
        "/v1/traces",
        spansJson([{ trace, id: 1, from: trace, attributes: { text: "x".repeat(100_000) } }]),
      );
    const [{ items }, { dropped }] = [await small.api("traces"), await small.api("overview")];
    expect([items[0].id, items.length <= 10, items.length + dropped]).toEqual([traceId(30), true, 30]);
  });
});

describe("the waterfall", () => {
  test("has spans across services, logs under their spans, and failures and orphans marked", () => {
    const entries = entriesOf(
      spansJson(
        [{ id: 3, parent: 2, name: "take", from: 25, to: 50, status: { code: 2, message: "none left" } }],
        "stock",
      ),
      logsJson([{ span: 2, message: "asking", attributes: { item: "tea" } }]),
      spansJson([
        { id: 2, parent: 1, name: "call", to: 75 },
        { id: 1, name: "root", to: 100 },
        { id: 4, parent: 9, name: "late", from: 100, to: 100 },
      ]),
    );
    expect(draw(entries, 57).slice(2)).toEqual([
      "shop   root                   ████████████████████  100ms",
      "shop   └ call                 ███████████████        75ms",
      '         ├ INFO asking {item: "tea"}',
      "stock    └ ✗ take                  █████             25ms",
      "             none left",
      "shop   late (parent missing)                     ▏    0µs",
    ]);
  });

  test("fits its width and stays text, whatever it is given", () => {
    const text = fc.oneof(anyText, fc.constant("界😀é".repeat(30)), fc.constant("\x1b]0;x\x07\r\n"));
    const span = fc.record({
      id: fc.integer({ min: 1, max: 9 }),
      parent: fc.nat(9),
      name: text,
      from: fc.nat(99),
      to: fc.nat(1e7),
      status: fc.record({ code: fc.nat(2), message: text }),
    });
    fc.assert(
      fc.property(fc.array(span, { minLength: 1 }), text, fc.integer({ min: 30, max: 200 }), (spans, words, width) => {
        const entries = entriesOf(
          spansJson(spans, words),
          logsJson([{ span: 1, message: words, severityText: words, attributes: { [words]: words } }]),
        );
        expect(toRows(entries)).toHaveLength(entries.length);
        expect(draw(entries, width).filter((line) => stringWidth(line) > width || /\p{Cc}/u.test(line))).toEqual([]);
      }),
      { numRuns: 60 },
    );
  });

  test("takes a chain of 20,000 spans", () => {
    const rows = toRows(entriesOf(spansJson(Array.from({ length: 20_000 }, (_, n) => ({ id: n + 1, parent: n })))));
    expect([rows[0].descendants, rows.at(-1).depth]).toEqual([19_999, 19_999]);
  });
});

describe("files", () => {
  const stored = readFileSync(FIXTURE, "utf8");

  test("the first version of the JSON line opens whole", async () => {
    const { entries, skipped } = await read(Buffer.from(stored));
    const [, , , charge, checkout] = entries;
    expect([skipped, entries]).toMatchObject([
      0,
      [
        {
          name: "shop",
          level: "info",
          message: "started",
          traceId: undefined,
          attributes: { region: "eu", port: 3000, _level: "mine" },
        },
        {
          level: "audit",
          message: "注文 accepted 😀",
          spanId: checkout.spanId,
          attributes: { big: "1152921504606846976", bytes: "aGk=", nested: { list: [1, null, true] } },
        },
        {
          failed: true,
          spanId: charge.spanId,
          attributes: { attempt: 2, error: { type: "TypeError", message: "declined", cause: "expired" } },
        },
        {
          name: "shop:charge",
          parentId: checkout.spanId,
          failed: true,
          statusMessage: "declined",
          attributes: { _duration: "long" },
          events: [{ name: "exception", attributes: { "exception.type": "TypeError" } }],
          links: [{ spanId: checkout.spanId, attributes: { why: "retry" } }],
        },
        { name: "shop:checkout", kind: "server", parentId: undefined, failed: false, attributes: { cart: 42 } },
      ],
    ]);
    expect(checkout.time + checkout.duration).toBeCloseTo(
      Date.parse(JSON.parse(stored.trim().split("\n").at(-1)).time),
    );
  });

  const plain = `${stored}${spansJson([{ id: 1, name: "é" }])}\n`;
  const objects = JSON.parse(`[${plain.trim().replaceAll("\n", ",")}]`);
  const pretty = `${stored}${JSON.stringify(JSON.parse(spansJson([{ id: 1, name: "é" }])), null, 2)}`;
  test.each([
    ["a byte-order mark", `\ufeff${plain}`, 0],
    ["UTF-16", Buffer.from(`\ufeff${plain}`, "utf16le"), 0],
    ["big-endian UTF-16 with no mark", Buffer.from(plain, "utf16le").swap16(), 0],
    ["CRLF and blank lines", plain.replaceAll("\n", "\r\n \r\n"), 0],
    ["a prefix on each line", plain.replace(/^\{/gm, "web-1  | {"), 0],
    ["an indented request", pretty, 0],
    ["a list on one line", JSON.stringify(objects), 0],
    ["an indented list with a stranger", JSON.stringify([...objects, { other: 1 }], null, 2), 1],
    ["other output", `> start\n{\n${plain}{"level":30,"msg":"pino"}\n{\n  a: 1\n}\n`, 6],
    ["a cut last line", plain + stored.slice(0, 70), 1],
  ])("give the same result with %s, in chunks of any size", async (_, saved, skipped) => {
    const bytes = Buffer.from(saved);
    const { entries } = await read(Buffer.from(plain));
    expect(entries).toHaveLength(6);
    expect(await read(bytes)).toEqual({ entries, skipped, hasBadBytes: false });
    expect(await read(...Array.from(bytes, (byte) => Buffer.of(byte)))).toEqual({
      entries,
      skipped,
      hasBadBytes: false,
    });
  });
});

describe.concurrent("the command", () => {
  test("reads files and standard input alike, and counts the lines that it skips", async () => {
    const input = `noise\n${readFileSync(FIXTURE)}`;
    const [file, piped] = await Promise.all([cli(["view", FIXTURE]), cli(["view"], { input })]);
    expect([file.code, file.stderr, piped.code, piped.stdout]).toEqual([0, "", 0, file.stdout]);
    expect([file.stdout, piped.stderr]).toEqual([
      expect.stringContaining("✗ shop:charge"),
      expect.stringContaining("skipped 1 line "),
    ]);
  });

  test("says so when a file is in a legacy encoding", async () => {
    const { code, stdout, stderr } = await cli(["view"], {
      input: Buffer.from(spansJson([{ id: 1, name: "über" }]), "latin1"),
    });
    expect([code, stdout, stderr]).toEqual([
      0,
      expect.stringContaining("\ufffdber"),
      expect.stringContaining("neither UTF-8"),
    ]);
  });

  test("names a file that it cannot read, and shows the others", async () => {
    const { code, stdout, stderr } = await cli(["view", "missing.jsonl", FIXTURE]);
    expect([code, stdout, stderr]).toEqual([
      1,
      expect.stringContaining("shop:checkout"),
      expect.stringContaining("cannot read missing.jsonl"),
    ]);
  });

  test("runs a command with the variables set, and exits as it does", async () => {
    const app = scriptFile(
      'import { createLogger } from "spanlog"; createLogger("app").startSpan(process.argv[2]).end(); process.exit(7);',
    );
    const env = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: "http://127.0.0.1:1/elsewhere" };
    const { code, stdout } = await cli(["view", "-p", "0", "--", process.execPath, app, "$HOME; --help"], { env });
    expect([code, stdout]).toEqual([7, expect.stringContaining("app:$HOME; --help  1 span")]);
  });

  test("passes SIGTERM on to the command", async () => {
    const viewer = await startViewer(
      "--keep",
      "--",
      process.execPath,
      "-e",
      'console.log("up"); setTimeout(() => {}, 20000)',
    );
    await viewer.printed(/^up$/m);
    viewer.child.kill("SIGTERM");
    expect((await viewer.done).code).toBe(143);
  });

  test.for([
    [["view", "--help"], 0, /Usage:[\s\S]*stores nothing/],
    [["--version"], 0, /^\d+\.\d+\.\d+\n$/],
    [["veiw"], 2, /unknown command "veiw"/],
    [["view", "--prot", "1"], 2, /--prot.*--help/],
    [["view", "--port", "http"], 2, /--port must be a number/],
    [["view", "-p", "0", "--", "no-such-program"], 127, /cannot run no-such-program: not found/],
  ])("%j exits with %i", async ([args, code, output]) => {
    const result = await cli(args);
    expect([result.code, code === 0 ? result.stdout : result.stderr]).toEqual([code, expect.stringMatching(output)]);
  });

  test("the demo prints one trace of two services", async () => {
    const { code, stdout, stderr } = await start([join(ROOT, "examples/demo/run.js")]).done;
    expect([code, stderr]).toEqual([0, ""]);
    const last = stdout.slice(stdout.lastIndexOf("POST /checkout/:cart  2 services"));
    expect(new Set(stdout.match(/^trace \w+/gm)).size).toBe(1);
    expect(last).toMatch(/^POST \/checkout\/:cart {2}2 services, 15 spans, 6 logs, .*, 3 failed/);
    expect(last).toMatch(/└ ✗ POST \/stock\/:item.*\nstock .*└ ✗ stock:db:take.*\n.*└ ERROR no kettle in stock/);
    expect(last).not.toContain("missing");
  });
});
