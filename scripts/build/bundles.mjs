// The files that hold other packages' code, and those packages' licences.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

export const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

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

export const bundleToText = async (entry, options) =>
  (await bundle({ entryPoints: [entry], minify: true, write: false, ...options })).outputFiles[0].text;

export const buildCommand = () =>
  bundle({
    entryPoints: ["src/cli/main.ts"],
    outfile: "dist/cli.js",
    platform: "node",
    format: "esm",
    target: "es2022",
    external: ["protobufjs"],
  });

/** The parser is bundled, since its packages are ten times the size of the code in use. */
export const buildParser = () =>
  bundle({
    entryPoints: ["src/rewrite/transform.ts"],
    outfile: "dist/spanlog-parser.cjs",
    platform: "node",
    format: "cjs",
    minify: true,
  });

export function writeNotices() {
  const notices = [...bundledPackages].sort().map((folder) => {
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    return `${readJson(join(folder, "package.json")).name}\n\n${readFileSync(join(folder, file), "utf8")}`;
  });
  writeFileSync("dist/THIRD-PARTY-NOTICES.txt", notices.join(`\n${"-".repeat(80)}\n`));
}
