// Writes src/generated and dist. With --no-types it skips the declarations, which take longest.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import protobuf from "protobufjs";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { version } = JSON.parse(readFileSync("package.json", "utf8"));

function generate(file, constants) {
  const lines = Object.entries(constants).map(
    ([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`,
  );
  writeFileSync(`src/generated/${file}.ts`, `// Written by scripts/build.mjs.\n${lines.join("")}`);
}

async function bundleToText(options) {
  const { outputFiles } = await build({ bundle: true, minify: true, write: false, legalComments: "eof", ...options });
  return outputFiles[0].text;
}

function readProtos() {
  const root = new protobuf.Root();
  root.resolvePath = (_, path) => (existsSync(join("proto", path)) ? join("proto", path) : path);
  const files = readdirSync("proto", { recursive: true }).filter((file) => file.endsWith(".proto"));
  return JSON.stringify(root.loadSync(files.sort()).toJSON());
}

mkdirSync("src/generated", { recursive: true });
generate("version", { VERSION: version });
generate("descriptor", { DESCRIPTOR: readProtos() });
generate("exit-worker", {
  EXIT_WORKER: await bundleToText({ entryPoints: ["src/otlp/node/exit-worker.ts"], platform: "node", format: "cjs" }),
});

rmSync("dist", { recursive: true, force: true });
// A few bundled files load several times faster than one file for each module.
const library = {
  bundle: true,
  splitting: true,
  format: "esm",
  target: "es2022",
  external: ["@opentelemetry/api", "protobufjs"],
};
const entries = (...names) => names.map((name) => `src/${name}.ts`).filter(existsSync);
await build({
  ...library,
  platform: "node",
  outdir: "dist",
  entryPoints: entries("index", "register", "http", "worker", "testing", "cli"),
});

if (!process.argv.includes("--no-types")) {
  const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));
  const emit = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--outDir", "dist/types"];
  execFileSync(process.execPath, [join(typescript, "bin/tsc"), ...emit], { stdio: "inherit" });
}
