// The rewrite at build time. Each bundler is known only by the few members used here.
import { SCRIPT_FILE } from "../rewrite/detect.js";
import { distFile, rewrite, rewriteInline } from "../rewrite/files.js";

interface EsbuildPlugin {
  name: string;
  // biome-ignore lint/suspicious/noExplicitAny: esbuild and Bun each have a type of their own
  setup(build: any): void;
}

interface RollupPlugin {
  name: string;
  transform: { order: "post"; handler(code: string, id: string): { code: string; map: string } | null };
}

interface WebpackPlugin {
  apply(compiler: { options: { module: { rules: unknown[] } } }): void;
}

const esbuild = (): EsbuildPlugin => ({
  name: "spanlog",
  setup(build) {
    build.onLoad(
      { filter: SCRIPT_FILE, namespace: "file" },
      async (file: { path: string; with?: { type?: string } }) => {
        const { path } = file;
        if (file.with?.type) return undefined;
        const source = await process.getBuiltinModule("node:fs").promises.readFile(path, "utf8");
        const contents = rewriteInline(source, path);
        // Without a result, the file goes on to the next plug-in.
        if (contents === undefined) return undefined;
        const extension = path.slice(path.lastIndexOf("."));
        return { contents, loader: build.initialOptions?.loader?.[extension] ?? extension.replace(/^\.[cm]?/, "") };
      },
    );
  },
});

/** It comes last, so that it also sees the scripts of components, and a type checker never sees its code. */
const rollup = (): RollupPlugin => ({
  name: "spanlog",
  transform: {
    order: "post",
    handler: (code, id) => (id.startsWith("\0") ? null : (rewrite(code, id.replace(/\?.*/, "")) ?? null)),
  },
});

/** Vitest turns imports into calls in a step of its own, which an `order` would put this behind. */
const vite = (): { name: string; enforce: "post"; transform: RollupPlugin["transform"]["handler"] } => ({
  name: "spanlog",
  enforce: "post",
  transform: rollup().transform.handler,
});

const webpack = (): WebpackPlugin => ({
  apply({ options }) {
    options.module.rules.push({ test: SCRIPT_FILE, enforce: "post", loader: distFile("loader.cjs") });
  },
});

export default { esbuild, vite, rollup, webpack };
