// For `module.register`, on releases of Node whose `module.registerHooks` is missing or unsound.
import { guarded, REWRITING } from "./guarded.js";
import { type Loaded, rewriteLoaded } from "./load.js";

/**
 * On this thread Node leaves a CommonJS file's source out, which ends the process if the app has a synchronous
 * `load` hook of its own (nodejs/node#57327). Only under such a hook does the context have `conditions`.
 */
const withSource = guarded(REWRITING, (url: string, context: object, loaded: Loaded): Loaded => {
  if (loaded.source != null || loaded.format !== "commonjs" || !("conditions" in context)) return loaded;
  return { ...loaded, source: process.getBuiltinModule("node:fs").readFileSync(new URL(url)) };
});

export async function load(
  url: string,
  context: object,
  next: (url: string, context: object) => Promise<Loaded>,
): Promise<Loaded> {
  const loaded = await next(url, context);
  return rewriteLoaded(url, withSource(url, context, loaded) ?? loaded);
}
