// Joins the parts that every platform has. Nothing is read or opened here: each part is asked at first use.

import { type Parts, runtime } from "../core/runtime/runtime.js";
import { serveRewrittenCode } from "../core/scope/calls.js";
import { createConsoleSink } from "../output/sinks/console.js";
import { shareWithFirstRelease } from "./first-release.js";

/** Of several copies of the package, the first to bring a part gives it for all. */
export function assemble(platform: Omit<Parts, "defaultSink">): void {
  const isFirst = runtime.parts === undefined;
  runtime.parts = { defaultSink: () => createConsoleSink({}), ...platform, ...runtime.parts };
  serveRewrittenCode();
  if (isFirst) shareWithFirstRelease();
}
