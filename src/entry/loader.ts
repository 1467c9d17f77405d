// The rewrite as a loader for webpack, Rspack and Turbopack.
import { rewrite } from "../rewrite/files.js";
import { noticeFile } from "./bundling.js";

interface LoaderContext {
  resourcePath: string;
  target?: string;
  callback(error: null, code: string, map?: string | object, meta?: unknown): void;
}

function spanlogLoader(this: LoaderContext, source: string, map?: string | object, meta?: unknown): void {
  noticeFile(this.resourcePath, this.target === undefined ? undefined : /node/.test(this.target));
  const result = rewrite(source, this.resourcePath, map);
  // `meta` may hold a syntax tree of the old text.
  if (result) this.callback(null, result.code, JSON.parse(result.map));
  else this.callback(null, source, map, meta);
}

export default spanlogLoader;
