import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

// The unit project needs only Node. Each of the others needs more, and has a command of its own.
const project = (name, include, test) => ({
  oxc: { target: "node20" },
  resolve: {
    alias: {
      "#platform": here("src/platform/node.ts"),
      "#transport": here("src/otlp/node/connect.ts"),
    },
  },
  test: {
    name,
    include,
    setupFiles: ["test/support/setup.js"],
    // The built package runs as it is, not through the test runner's transforms.
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 30_000,
    maxConcurrency: 4,
    ...test,
  },
});

const slow = { testTimeout: 90_000, hookTimeout: 180_000, fileParallelism: false };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      // Extra certificates add 150 ms to the start of each child process, and these stay on loopback.
      project("unit", ["test/**/*.test.ts"], {
        exclude: ["test/{interop,package,browser,runtimes,stacks}/**"],
        env: { NODE_EXTRA_CA_CERTS: "" },
      }),
      project("interop", ["test/interop/*.test.ts"], { ...slow, globalSetup: ["test/interop/setup.js"] }),
      project("package", ["test/package/*.test.ts"], slow),
      project("stacks", ["test/stacks/*.test.ts"], {
        ...slow,
        testTimeout: 240_000,
        globalSetup: ["test/stacks/setup.js"],
      }),
      project("browser", ["test/browser/*.test.ts"], slow),
      project("runtimes", ["test/runtimes/*.test.ts"], slow),
    ],
  },
});
