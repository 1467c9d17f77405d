// What `spanlog/register` and `spanlog/auto` both do.

import { assembleForNode } from "./assemble-node.js";
import { settingsChanged } from "./config/settings.js";
import { instrument } from "./http/instrument.js";
import { install } from "./http/node/instrument.js";
import { flushOnSignals } from "./node/signals.js";
import { register } from "./opentelemetry/register.js";
import { watchForExit } from "./pipeline/exit.js";
import { rewriteAtLoad } from "./rewrite/load.js";
import { offerThrough, runtime } from "./runtime/runtime.js";
import { terminal } from "./runtime/terminal.js";

/** `wants` may turn off a part of HTTP tracing. */
export function registerProcess(wants?: (name: string) => boolean): void {
  assembleForNode();
  rewriteAtLoad();
  runtime.automaticExport.byDefault = true;
  settingsChanged();
  register();
  // A hot reload must not take back the options that the app has given since.
  if (!runtime.http.undo) instrument({}, () => install(wants));
  flushOnSignals();

  if (process.env.NEXT_RUNTIME === "nodejs") {
    // The sandbox must find these done, since its own would be a page's.
    terminal("stdout");
    terminal("stderr");
    watchForExit();
    offerThrough(process.getBuiltinModule("node:async_hooks").AsyncLocalStorage);
  }
}
