// Each full-stack framework, built for production, with a page that makes a query and may throw.
import { cpSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { atEnd, installed, scratch } from "../../support/child.js";
import { startPostgres } from "../../support/databases.js";
import { createApp, manifest, recipe } from "../support.js";
import { AUTO, serveApp, tool } from "./support.js";

let env;
beforeAll(async () => {
  env = await startPostgres(atEnd);
});

const ORDERS = `import postgres from "postgres";
  const sql = postgres();
  export async function findOrder(id) {
    await sql\`select \${id}::text from pg_am\`;
    if (id === "boom") throw new RangeError("boom");
    return { id };
  }`;

async function expectTraced(ask, path, route, query = "select pg_am") {
  const whole = { name: `GET ${route}`, servers: 1, inner: expect.arrayContaining([query]), warnings: [] };
  expect(await ask(`${path}/1`)).toMatchObject({ ...whole, hasFailed: false, exceptions: [] });
  const failed = await ask(`${path}/boom`, 500);
  expect(failed).toMatchObject({ ...whole, hasFailed: true, exceptions: ["boom"] });
  expect(await ask("/made/up/path", 404)).toMatchObject({ name: "GET", hasFailed: false });
  return failed.reason;
}

test("SvelteKit", async () => {
  const cwd = createApp(["vite.config.ts"], {
    // So it bundles the client.
    "package.json": { ...manifest("@opentelemetry/api"), devDependencies: { postgres: "*" } },
    "src/app.html": "<html><head>%sveltekit.head%</head><body>%sveltekit.body%</body></html>",
    "src/orders.js": ORDERS,
    "src/routes/orders/[id]/+page.svelte": "<p>order</p>",
    "src/routes/orders/[id]/+page.server.js": `import { findOrder } from "../../../orders.js";
      export const load = async ({ params, fetch }) => (await fetch("/api/stock"), findOrder(params.id));`,
    "src/routes/api/stock/+server.js": 'export const GET = () => new Response("1");',
  });
  await tool("vite", ["build"], cwd);
  await expectTraced(await serveApp([...AUTO, "build"], { cwd, env }), "/orders", "/orders/[id]");
});

test("React Router", async () => {
  const entry = readFileSync(installed("@react-router/dev/dist/config/defaults/entry.server.node.tsx"), "utf8");
  const cwd = createApp([], {
    "package.json": manifest("@react-router/node", "isbot", "postgres"),
    "vite.config.js":
      'import { reactRouter } from "@react-router/dev/vite"; export default { plugins: [reactRouter()] };',
    "app/entry.server.tsx": entry + recipe("app/entry.server.tsx"),
    "app/root.jsx": 'import { Outlet } from "react-router"; export default () => <html><body><Outlet /></body></html>;',
    "app/routes.js": 'export default [{ path: "orders/:id", file: "order.jsx" }];',
    "app/orders.server.js": ORDERS,
    "app/order.jsx": `import { findOrder } from "./orders.server.js";
      export const loader = ({ params }) => findOrder(params.id);
      export default () => <p>order</p>;`,
  });
  await tool("react-router", ["build"], cwd);
  const ask = await serveApp([installed(".bin/react-router-serve"), "build/server/index.js"], {
    cwd,
    env: { ...env, NODE_OPTIONS: AUTO.join(" ") },
    ready: /http:/,
  });
  expect(await expectTraced(ask, "/orders", "/orders/:id")).toBe("boom");
});

test("Nuxt, in its project and deployed alone", async () => {
  const cwd = createApp(["modules/spanlog.ts"], {
    "package.json": manifest("nuxt", "postgres", "pg"),
    "nuxt.config.ts": 'export default { compatibilityDate: "2026-12-01", devtools: { enabled: false } };',
    "app/pages/orders/[id].vue": `<script setup>
        const { error } = await useFetch("/api/orders/" + useRoute().params.id);
        if (error.value) throw createError({ statusCode: 500, message: "boom" });
      </script><template><p>order</p></template>`,
    "server/utils/orders.js": ORDERS,
    "server/api/orders/[id].js":
      'export default defineEventHandler((event) => findOrder(getRouterParam(event, "id")));',
    "server/utils/pool.js": 'import pg from "pg"; export const pool = new pg.Pool();',
    // So pg is imported by the same file as spanlog.
    "server/plugins/db.js": 'export default defineNitroPlugin(() => void pool.on("error", () => {}));',
    "server/api/pg.js": `export default defineEventHandler(async () => (await pool.query("select 1")).rows);`,
  });
  await tool("nuxt", ["build"], cwd);
  const inProject = await serveApp([...AUTO, ".output/server/index.mjs"], { cwd, env });
  expect(await expectTraced(inProject, "/api/orders", "/api/orders/:id")).toBe("boom");
  expect((await inProject("/api/pg")).inner).toEqual(["select"]);

  const elsewhere = scratch(tmpdir());
  cpSync(join(cwd, ".output"), elsewhere, { recursive: true, verbatimSymlinks: true });
  const alone = await serveApp(["server/index.mjs"], {
    cwd: elsewhere,
    env,
  });
  expect((await alone("/api/pg")).inner).toEqual(["select"]);
  await expectTraced(alone, "/api/orders", "/api/orders/:id");
  await expectTraced(alone, "/orders", "/orders/:id");
});

test("Astro", async () => {
  const cwd = createApp(["src/middleware.ts"], {
    "package.json": manifest("astro", "postgres"),
    "astro.config.mjs":
      'import node from "@astrojs/node"; export default { output: "server", adapter: node({ mode: "standalone" }) };',
    "src/orders.js": ORDERS,
    "src/pages/orders/[id].astro": `---
import { findOrder } from "../../orders.js";
await findOrder(Astro.params.id);
---
<p>order</p>`,
  });
  await tool("astro", ["build"], cwd);
  const ask = await serveApp([...AUTO, "dist/server/entry.mjs"], { cwd, env });
  expect(await expectTraced(ask, "/orders", "/orders/[id]")).toBe("boom");
});
