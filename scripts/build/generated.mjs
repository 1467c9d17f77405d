// The `.generated.ts` files of src: files and bundles as strings, so that they survive an app's own bundler.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs";
import { bundleToText, readJson } from "./bundles.mjs";

function generate(file, constants) {
  const lines = Object.entries(constants).map(
    ([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`,
  );
  writeFileSync(`src/${file}.generated.ts`, `// Written by scripts/build.mjs.\n${lines.join("")}`);
}

function readProtos() {
  const root = new protobuf.Root();
  root.resolvePath = (_, path) => (existsSync(join("proto", path)) ? join("proto", path) : path);
  const files = readdirSync("proto", { recursive: true }).filter((file) => file.endsWith(".proto"));
  return JSON.stringify(root.loadSync(files.sort()).toJSON());
}

export async function generateSources() {
  generate("core/helpers/version", { VERSION: readJson("package.json").version });
  generate("output/otlp/descriptor", { DESCRIPTOR: readProtos() });
  generate("output/otlp/node/exit-worker", {
    EXIT_WORKER: await bundleToText("src/output/otlp/node/exit-worker.ts", { platform: "node", format: "cjs" }),
  });
  generate("input/stalls/watcher", {
    WATCHER: await bundleToText("src/input/stalls/watcher.ts", { platform: "node", format: "cjs" }),
  });
  generate("cli/view/page", {
    PAGE_HTML: readFileSync("src/cli/view/page/index.html", "utf8"),
    PAGE_SCRIPT: await bundleToText("src/cli/view/page/main.tsx", { format: "esm" }),
    PAGE_STYLE: await bundleToText("src/cli/view/page/style.css"),
  });
}
