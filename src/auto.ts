// For `node --import spanlog/auto`.
import { adviseOnMissing } from "./auto/advice.js";
import { hookImports } from "./auto/imports.js";
import { isWanted, startInstrumentations } from "./auto/instrumentations.js";
import { startMetrics } from "./auto/metrics.js";
import { namedParts } from "./auto/named.js";
import { attempt, findApp } from "./auto/packages.js";
import { detected } from "./config/detectors.js";
import { settingsChanged } from "./config/settings.js";
import { flag } from "./config/variables.js";
import { untraced } from "./context/active.js";
import { isLoaderThread } from "./platform/node-threads.js";
import { registerProcess } from "./register-node.js";
import { runtime } from "./runtime/runtime.js";

function startOfficialParts(): void {
  const app = findApp();
  runtime.installed = namedParts(app);
  if (flag("OTEL_SDK_DISABLED")) return;
  untraced(detected);
  // First, since an instrumentation takes its meter when it is made.
  startMetrics(app);
  const { started, installed } = startInstrumentations(app);
  hookImports(started);
  if (process.getBuiltinModule("node:worker_threads").isMainThread) adviseOnMissing(app, installed);
}

registerProcess(isWanted);
if (runtime.installed === undefined && !isLoaderThread()) attempt("spanlog/auto", startOfficialParts);
// Those packages have had the variables read, and a `.env` file may yet be loaded.
settingsChanged();
