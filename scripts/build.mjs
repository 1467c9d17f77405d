// Writes src/generated and dist. With --no-types it skips the declarations, which take longest.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, posix, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";
import protobuf from "protobufjs";
import { rollup } from "rollup";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

/** The folders of the packages whose code ends up in dist. */
const bundledPackages = new Set();

async function bundle(options) {
  const result = await build({ bundle: true, metafile: true, legalComments: "none", ...options });
  for (const input of Object.keys(result.metafile.inputs)) {
    const [folder] = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input) ?? [];
    if (folder) bundledPackages.add(folder);
  }
  return result;
}

const bundleToText = async (entry, options) =>
  (await bundle({ entryPoints: [entry], minify: true, write: false, ...options })).outputFiles[0].text;

function generate(file, constants) {
  const lines = Object.entries(constants).map(
    ([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`,
  );
  writeFileSync(`src/generated/${file}.ts`, `// Written by scripts/build.mjs.\n${lines.join("")}`);
}

function readProtos() {
  const root = new protobuf.Root();
  root.resolvePath = (_, path) => (existsSync(join("proto", path)) ? join("proto", path) : path);
  const files = readdirSync("proto", { recursive: true }).filter((file) => file.endsWith(".proto"));
  return JSON.stringify(root.loadSync(files.sort()).toJSON());
}

async function generateSources() {
  mkdirSync("src/generated", { recursive: true });
  generate("version", { VERSION: readJson("package.json").version });
  generate("descriptor", { DESCRIPTOR: readProtos() });
  generate("exit-worker", {
    EXIT_WORKER: await bundleToText("src/otlp/node/exit-worker.ts", { platform: "node", format: "cjs" }),
  });
  generate("page", {
    PAGE_HTML: readFileSync("src/view/page/index.html", "utf8"),
    PAGE_SCRIPT: await bundleToText("src/view/page/main.tsx", { format: "esm" }),
    PAGE_STYLE: await bundleToText("src/view/page/style.css"),
  });
}

const LIBRARY = { format: "esm", target: "es2022", external: ["@opentelemetry/api", "protobufjs"] };
const ENTRIES = Object.keys(readJson("package.json").exports).flatMap((path) =>
  path.endsWith(".json") ? [] : path.slice(2) || "index",
);
const sources = (...names) => names.map((name) => `src/${name}.ts`);

/** esbuild turns each top-level declaration into a `var`, which V8 must read again at every use. */
async function restoreConstants(file) {
  const bundled = readFileSync(file, "utf8");
  const constantsBut = (names) =>
    bundled.replace(/^var ([\w$]+) =/gm, (whole, name) => (names.includes(name) ? whole : `const ${name} =`));
  const { warnings } = await transform(constantsBut([]), { logLevel: "silent" });
  const assigned = warnings.flatMap(({ id, text }) => (id === "assign-to-constant" ? text.split('"')[1] : []));
  writeFileSync(file, constantsBut(assigned));
}

/** A few bundled files load several times faster than one file for each module. */
async function buildForNode() {
  const entryPoints = [...sources(...ENTRIES, "cli"), { in: "src/rewrite/load-hooks.ts", out: "load-hooks" }];
  const { metafile } = await bundle({ ...LIBRARY, entryPoints, splitting: true, platform: "node", outdir: "dist" });
  await Promise.all(Object.keys(metafile.outputs).map(restoreConstants));
}

/** The parser is bundled, since its packages are ten times the size of the code in use. */
const buildParser = () =>
  bundle({
    entryPoints: sources("rewrite/transform"),
    outfile: "dist/spanlog-parser.cjs",
    platform: "node",
    format: "cjs",
    minify: true,
  });

/** From the ES modules, since esbuild cannot share chunks between CommonJS entry points. */
async function buildCommonJs() {
  const built = await rollup({
    input: ENTRIES.map((name) => `dist/${name}.js`),
    external: (id) => /^(@opentelemetry|protobufjs)/.test(id),
    treeshake: false,
    plugins: [
      { name: "url", resolveImportMeta: () => '({ url: require("node:url").pathToFileURL(__filename).href })' },
    ],
  });
  const names = { entryFileNames: "[name].cjs", chunkFileNames: "chunk-[hash].cjs" };
  await built.write({ dir: "dist", format: "cjs", dynamicImportInCjs: false, interop: "compat", ...names });
}

/** One file for each module, so that a page's bundler can leave out whole the ones that the page does not use. */
async function buildForWeb() {
  const web = { ...LIBRARY, tsconfig: "tsconfig.web.json", outdir: "dist/portable", outbase: "src" };
  const { metafile } = await bundle({
    ...web,
    entryPoints: sources("web/index", "web/http", "web/testing"),
    write: false,
  });
  const { paths } = readJson(web.tsconfig).compilerOptions;
  function keepImport({ path, importer, resolveDir }) {
    if (!importer) return undefined;
    const target = paths[path] && posix.join(...relative(resolveDir, paths[path][0]).split(/[\\/]/));
    return { path: target ? `./${target.replace(/ts$/, "js")}` : path, external: true };
  }
  const plugins = [{ name: "keep-imports", setup: ({ onResolve }) => onResolve({ filter: /./ }, keepImport) }];
  await bundle({ ...web, entryPoints: Object.keys(metafile.inputs), plugins });
  writeFileSync("dist/portable/package.json", JSON.stringify({ type: "module", sideEffects: false }));
}

function writeNotices() {
  const notices = [...bundledPackages].sort().map((folder) => {
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    return `${readJson(join(folder, "package.json")).name}\n\n${readFileSync(join(folder, file), "utf8")}`;
  });
  writeFileSync("dist/THIRD-PARTY-NOTICES.txt", notices.join(`\n${"-".repeat(80)}\n`));
}

function writeDeclarations() {
  const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));
  const emit = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--outDir", "dist/types"];
  execFileSync(process.execPath, [join(typescript, "bin/tsc"), ...emit], { stdio: "inherit" });
  // No public type comes from these.
  for (const path of ["view", "rewrite", "cli.d.ts"]) rmSync(join("dist/types", path), { recursive: true });
  cpSync("dist/types", "dist/types-cjs", { recursive: true });
  writeFileSync("dist/types-cjs/package.json", JSON.stringify({ type: "commonjs" }));
  // In CommonJS, a lone default export is the module itself.
  for (const file of ["plugin", "loader"].map((name) => `dist/types-cjs/${name}.d.ts`)) {
    writeFileSync(file, readFileSync(file, "utf8").replace("export default", "export =").replace("export {};", ""));
  }
}

await generateSources();
rmSync("dist", { recursive: true, force: true });
await Promise.all([buildForNode().then(buildCommonJs), buildParser(), buildForWeb()]);
writeNotices();
if (!process.argv.includes("--no-types")) writeDeclarations();
