// Installed sizes, and the size of a page's bundle.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { path } from "./processes.js";

function addWithDependencies(name, from, folders) {
  const folder = join(from, "node_modules", name);
  if (!existsSync(folder)) return addWithDependencies(name, dirname(from), folders);
  if (folders.has(folder)) return folders;
  folders.add(folder);
  const { dependencies = {} } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  for (const dependency of Object.keys(dependencies)) addWithDependencies(dependency, folder, folders);
  return folders;
}

/** The bytes of these packages' files and of all that they depend on. */
function bytesOf(names, from) {
  const folders = names.reduce((found, name) => addWithDependencies(name, from, found), new Set());
  const files = [...folders].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).flatMap((file) =>
      file.includes("node_modules") ? [] : statSync(join(folder, file)),
    ),
  );
  return files.reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}

/** Ours, and that of these official packages with the API and the HTTP instrumentation. */
export function installedSizes(official) {
  const packed = execFileSync("npm", ["pack", "--dry-run", "--json", "--ignore-scripts"], {
    cwd: path(".."),
    encoding: "utf8",
  });
  return [
    JSON.parse(packed)[0].unpackedSize + bytesOf(["protobufjs", "@opentelemetry/api"], path("..")),
    bytesOf(
      ["api", "instrumentation-http", ...official].map((name) => `@opentelemetry/${name}`),
      path("."),
    ),
  ];
}

const PAGES = {
  "Logs and spans": 'import { createLogger } from "spanlog"; globalThis.log = createLogger("app");',
  "With `otlpSink`":
    'import { addSink, createLogger, otlpSink } from "spanlog"; addSink(otlpSink()); globalThis.log = createLogger("app");',
};

export async function printWebSizes() {
  console.log("| A page's bundle, as one file | Minified | Gzipped |\n|---|---|---|");
  for (const [name, contents] of Object.entries(PAGES)) {
    const options = { bundle: true, minify: true, format: "esm", write: false, tsconfigRaw: {} };
    const [{ contents: bytes }] = (await build({ stdin: { contents, resolveDir: path("..") }, ...options }))
      .outputFiles;
    console.log(
      `| ${name} | ${Math.round(bytes.length / 1000)} kB | ${Math.round(gzipSync(bytes, { level: 9 }).length / 1000)} kB |`,
    );
  }
}
