// The library's entry points. Rollup joins them, since it keeps `const` and shares chunks in CommonJS too.
import { writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { transform } from "esbuild";
import { rollup } from "rollup";
import { readJson } from "./bundles.mjs";

/** Compiles each module, and points `#platform` and its kin where `tsconfig` says. */
function typescript(tsconfig) {
  const { compilerOptions } = readJson("tsconfig.json");
  const { paths } = readJson(tsconfig).compilerOptions;
  return {
    name: "typescript",
    resolveId(id, importer) {
      if (paths[id]) return resolve(paths[id][0]);
      if (importer === undefined) return null;
      return id.startsWith(".") ? resolve(dirname(importer), id.replace(/\.js$/, ".ts")) : false;
    },
    transform: async (code) => {
      const options = {
        loader: "ts",
        target: "es2022",
        tsconfigRaw: { compilerOptions: { ...compilerOptions, verbatimModuleSyntax: false } },
      };
      return (await transform(code, options)).code;
    },
  };
}

/** A few files load several times faster than one for each module. */
export async function buildForNode() {
  const names = Object.keys(readJson("package.json").exports).filter((path) => !path.endsWith(".json"));
  const input = [...names.map((path) => `src/entry/${path.slice(2) || "index"}.ts`), "src/rewrite/load-hooks.ts"];
  const built = await rollup({ input, plugins: [typescript("tsconfig.json")] });
  const common = { dir: "dist", hoistTransitiveImports: false, minifyInternalExports: false, generatedCode: "es2015" };
  await built.write({ ...common, chunkFileNames: "chunk-[name].js" });
  await built.write({
    ...common,
    format: "cjs",
    entryFileNames: "[name].cjs",
    chunkFileNames: "chunk-[name].cjs",
    // Jest runs no `import()` by default.
    dynamicImportInCjs: false,
    interop: "compat",
    plugins: [
      { name: "url", resolveImportMeta: () => '({ url: require("node:url").pathToFileURL(__filename).href })' },
    ],
  });
}

/** One file for each module, so that a page's bundler can leave out whole the ones that the page does not use. */
export async function buildForWeb() {
  const input = ["index", "register", "http", "adapters", "testing"].map((name) => `src/entry/web/${name}.ts`);
  const built = await rollup({
    input,
    treeshake: { moduleSideEffects: false },
    plugins: [typescript("tsconfig.web.json")],
  });
  await built.write({ dir: "dist/portable", preserveModules: true, preserveModulesRoot: "src" });
  writeFileSync("dist/portable/package.json", JSON.stringify({ type: "module", sideEffects: ["./entry/web/*.js"] }));
}
