// What the usual compilers make of `using`. Each takes a TypeScript module, and gives JavaScript.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, scriptFile, start } from "./child.js";

const esbuild = (options) => async (source) =>
  (await (await import("esbuild")).transform(source, { loader: "ts", target: "es2022", ...options })).code;

const swc = (target) => async (source) =>
  (await (await import("@swc/core")).transform(source, { jsc: { target, parser: { syntax: "typescript" } } })).code;

const tsc = (target) => async (source) => {
  const file = scriptFile(source, "input.mts");
  const flags = `--ignoreConfig --noCheck --target ${target} --module nodenext`.split(" ");
  await start([join(ROOT, "node_modules/typescript/bin/tsc"), ...flags, file]).done;
  return readFileSync(file.replace(/mts$/, "mjs"), "utf8");
};

async function babel(source) {
  const { transformAsync } = await import("@babel/core");
  const plugins = ["@babel/plugin-transform-explicit-resource-management"];
  return (await transformAsync(source, { plugins, cwd: ROOT, configFile: false, compact: false })).code;
}

export const COMPILERS = {
  tsc: tsc("es2022"),
  esbuild: esbuild(),
  "esbuild, minified": esbuild({ minify: true }),
  "esbuild, with async functions as generators": esbuild({ supported: { "async-await": false } }),
  SWC: swc("es2022"),
  Babel: babel,
};

export const toEs5 = swc("es5");
