import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { installed, majorOf, start } from "../support/child.js";
import { compile, createApp, tsconfig } from "./support.js";

const traced = (name) => `import http from "node:http";
  import type { AddressInfo } from "node:net";
  import { configure, createLogger } from "spanlog";
  import { instrumentHttp } from "spanlog/http";
  import { createRecorder } from "spanlog/testing";
  test("sees only its own records, and sends its own ids", async () => {
    configure({ sinks: [] });
    instrumentHttp();
    const seen = createRecorder();
    const server = http.createServer(({ headers }, response) => response.end(headers.traceparent)).listen(0, "127.0.0.1");
    await new Promise((resolve) => server.on("listening", resolve));
    async function call() {
      using span = createLogger("${name}").span("call");
      const url = "http://127.0.0.1:" + (server.address() as AddressInfo).port;
      const sent = await new Promise((resolve) => http.get(url, (reply) => reply.on("data", resolve)));
      return [span.spanData.parentId, String(sent).includes(span.spanData.traceId)];
    }
    expect(await Promise.all([call(), call()])).toEqual([[null, true], [null, true]]);
    await new Promise((resolve) => server.close(resolve));
    expect(seen.spans.map(({ name }) => name).sort()).toEqual(["GET", "GET", "GET", "GET", "${name}:call", "${name}:call"]);
  });`;

test("Jest runs `using` tests with its defaults, and one file does not disturb the next", async () => {
  const cwd = createApp(["checkout.test.ts", "jest.setup.js"], {
    "package.json": { jest: { preset: "ts-jest", setupFiles: majorOf("jest") < 30 ? ["./jest.setup.js"] : [] } },
    "tsconfig.json": tsconfig({ module: "commonjs", esModuleInterop: true, types: ["node", "jest"] }),
    ...Object.fromEntries(["a", "b", "c"].map((name) => [`${name}.test.ts`, traced(name)])),
  });
  const { code, stderr } = await start([installed("jest/bin/jest.js"), "--runInBand", "--no-cache", "--no-colors"], {
    cwd,
  }).done;
  expect([code, /Tests: +4 passed/.test(stderr), /spanlog: |did not exit/.test(stderr)], stderr).toEqual([
    0,
    true,
    false,
  ]);
});

test.each([
  ["node10", "commonjs"],
  ["node16", "node16"],
  ["nodenext", "nodenext"],
  ["bundler", "esnext"],
])("every entry point has types under %s, from CommonJS", async (moduleResolution, module) => {
  const { exports } = JSON.parse(readFileSync(installed("spanlog/package.json"), "utf8"));
  const entries = Object.keys(exports).filter((path) => !path.endsWith(".json"));
  const cwd = createApp([], {
    "package.json": {},
    "tsconfig.json": tsconfig({ module, moduleResolution, esModuleInterop: true, noEmit: true, skipLibCheck: false }),
    "app.ts": `${entries.map((path, n) => `import * as entry${n} from "spanlog${path.slice(1)}";`).join("\n")}
      import { createLogger } from "spanlog";
      // @ts-expect-error: it is undefined while off
      createLogger("app").debug("off");`,
  });
  expect(await compile(cwd)).toBe("");
});

test("import and require in one process share one state", async () => {
  const cwd = createApp([], {
    "app.mjs": `import { createRequire } from "node:module";
      import { createLogger } from "spanlog";
      const require = createRequire(import.meta.url);
      const seen = require("spanlog/testing").createRecorder();
      createLogger("a").withSpan("outer", () => require("spanlog").createLogger("b").withSpan("inner", () => {}));
      console.log(require("spanlog").createLogger !== createLogger, seen.spans[0].parentId === seen.spans[1].spanId);`,
  });
  expect((await start(["app.mjs"], { cwd }).done).stdout).toBe("true true\n");
});
