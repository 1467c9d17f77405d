import { createHmac } from "node:crypto";
import http from "node:http";
import net from "node:net";
import { text } from "node:stream/consumers";
import { createLogger, extract } from "spanlog";
import { instrumentHttp } from "spanlog/http";
import { describe, expect, onTestFinished, test } from "vitest";
import { listen } from "../../support/collector.js";
import { get, serve, TRACEPARENT } from "../../support/http.js";
import { useRecorder } from "../../support/recording.js";

useRecorder();
const log = createLogger("app");
const OURS = /^(traceparent|x-request-id): .*\r\n/gim;

/** What `work` gives without spanlog, and with it. */
async function bothWays(work) {
  const plain = await work();
  const undo = instrumentHttp({ requestId: true });
  const traced = await work().finally(undo);
  return [plain, traced];
}

const FORMS = {
  none: undefined,
  "an object": { "Set-Cookie": ["a=1", "b=2"], "X-Case": "1", "x-case": "2" },
  "a flat list": ["Host", "h", "Set-Cookie", "a=1", "Set-Cookie", "b=2"],
  pairs: [
    ["Host", "h"],
    ["Set-Cookie", "a=1"],
    ["Set-Cookie", "b=2"],
  ],
};
const BEFORE = {
  nothing() {},
  setHeader: (message) => message.setHeader("X-Early", "1"),
  appendHeader: (message) => message.appendHeader("Set-Cookie", "c=3").appendHeader("Set-Cookie", "d=4"),
  "a header that is removed": (message) => message.setHeader("X-Gone", "1").removeHeader("X-Gone"),
};
const CASES = Object.keys(FORMS).flatMap((form) => Object.keys(BEFORE).map((before) => [form, before]));

describe("apart from trace headers and the request id, the bytes are the same", () => {
  test.each(CASES)("of a reply with %s, after %s", async (form, before) => {
    const { port } = await serve((request, response) => {
      response.sendDate = false;
      try {
        BEFORE[before](response);
        if (request.url === "/reason") response.writeHead(200, "Fine", FORMS[form]);
        else if (FORMS[form]) response.writeHead(200, FORMS[form]);
        response.end("body");
      } catch {
        response.end("Node refuses this");
      }
    });
    const requests = "GET /reason HTTP/1.1\r\nHost: x\r\n\r\nGET / HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n";
    const [plain, traced] = await bothWays(() => text(net.connect(port, "127.0.0.1").end(requests)));
    expect([traced.replace(OURS, ""), traced.match(OURS).length]).toEqual([plain, 2]);
  });

  test.each([...CASES, ["an object", "fetch"], ["pairs", "fetch"]])(
    "of a request with %s, and %s",
    async (form, before) => {
      let heard;
      const server = net.createServer((socket) =>
        socket.once("data", (data) => {
          heard = String(data);
          socket.end("HTTP/1.1 204 No\r\nConnection: close\r\n\r\n");
        }),
      );
      const { url } = await listen(server);
      const [plain, traced] = await bothWays(async () => {
        if (before === "fetch") await fetch(url, { headers: FORMS[form] });
        else {
          const request = http.request(url, { headers: structuredClone(FORMS[form]), agent: false });
          if (!request.headersSent) BEFORE[before](request);
          await new Promise((resolve) => request.on("response", resolve).end());
        }
        return heard;
      });
      expect([traced.replace(OURS, ""), traced.match(OURS).length]).toEqual([plain, 1]);
    },
  );
});

describe.each([
  ["fetch", async (url, headers) => (await fetch(url, { headers })).json()],
  ["node:http", async (url, headers) => JSON.parse((await get(url, { headers })).body)],
  [
    "node:http, with a list",
    async (url, headers) =>
      JSON.parse((await get(url, { headers: ["Host", new URL(url).host, ...Object.entries(headers).flat()] })).body),
  ],
])("a request by %s", (_, ask) => {
  async function sent(path, headers) {
    onTestFinished(instrumentHttp());
    const { url } = await serve((request, response) => response.end(JSON.stringify(request.headers)));
    const parent = extract({ baggage: "tenant=b,plan=pro" });
    return log.withSpan("s", {}, { parent }, () => ask(url + path, headers));
  }
  const signature = createHmac("sha256", "key").update(TRACEPARENT).digest("hex");

  test.each([
    [
      "/",
      {
        Authorization: `AWS4-HMAC-SHA256 Credential=a, SignedHeaders=baggage;host;traceparent, Signature=${signature}`,
      },
    ],
    ["/?X-Amz-SignedHeaders=baggage%3Bhost%3Btraceparent", {}],
    ["/", { "Signature-Input": 'sig1=("@method" "traceparent" "baggage")' }],
  ])("keeps the headers that are signed: %s %j", async (path, signing) => {
    const own = { traceparent: TRACEPARENT, tracestate: "a=1", baggage: "own=1" };
    expect(await sent(path, { ...own, ...signing })).toMatchObject(own);
  });

  test("keeps the app's baggage, and adds the context's", async () => {
    expect((await sent("/", { Baggage: "tenant=a;p" })).baggage).toBe("tenant=a;p,plan=pro");
  });
});
