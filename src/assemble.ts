// Joins the parts that every platform has. Nothing is read or opened here: each part is asked at first use.
import { shareWithFirstRelease } from "./first-release.js";
import { type Parts, runtime } from "./runtime/runtime.js";
import { serveRewrittenCode } from "./scope/calls.js";
import { createConsoleSink } from "./sinks/console.js";

/** The first copy of the package to load does this for all. */
export function assemble(platform: Omit<Parts, "defaultSink"> = {}): void {
  if (runtime.parts) return;
  runtime.parts = { defaultSink: () => createConsoleSink({}), ...platform };
  serveRewrittenCode();
  shareWithFirstRelease();
}
