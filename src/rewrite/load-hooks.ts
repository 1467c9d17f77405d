// For `module.register`, on versions of Node that have no `module.registerHooks`.
import { type Loaded, rewriteLoaded } from "./load.js";

export async function load(
  url: string,
  context: object,
  next: (url: string, context: object) => object,
): Promise<Loaded> {
  return rewriteLoaded(url, await next(url, context));
}
