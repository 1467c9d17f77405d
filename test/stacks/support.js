import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { blocksOf, RECIPES, succeed } from "../package/support.js";
import { installed, scratch } from "../support/child.js";

/** The sample among the recipes that starts with this file's name. */
export function recipe(name) {
  const found = RECIPES.flatMap(blocksOf).find(({ code }) => code.startsWith(`// ${name}\n`));
  expect(found, name).toBeDefined();
  return found.code;
}

/** Writes an app. Each of `recipes` is pasted from the docs. */
export function createApp(recipes, files) {
  const folder = scratch();
  for (const [name, content] of [...recipes.map((each) => [each, recipe(each)]), ...Object.entries(files)]) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return folder;
}

/** A `package.json` that lists nothing is passed over, for one with every instrumentation. */
export const manifest = (...needs) => ({
  name: "shop",
  type: "module",
  dependencies: Object.fromEntries(["spanlog", ...needs].map((name) => [name, "*"])),
});

export const tsconfig = (options) => ({
  compilerOptions: {
    strict: true,
    target: "es2022",
    module: "nodenext",
    skipLibCheck: true,
    types: ["node"],
    ...options,
  },
});

export const compile = (cwd, ...flags) =>
  succeed(process.execPath, [installed("typescript/bin/tsc"), ...flags], { cwd });

let traces = 0;

/** Makes a request in a trace of its own, and gives that trace's id. */
export async function request(url, status = 200, init = {}) {
  const traceId = String(++traces).padStart(32, "a");
  const headers = { ...init.headers, traceparent: `00-${traceId}-${"b".repeat(16)}-01` };
  const reply = await fetch(url, { ...init, headers });
  expect(reply.status, await reply.text()).toBe(status);
  return traceId;
}

export const inTrace = (records, id) => records.filter(({ traceId }) => traceId === id);
export const [SERVER, CLIENT, FAILED] = [2, 3, 2];
