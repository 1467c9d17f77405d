// For `node --import spanlog/register`.

import { assembleForNode } from "./assemble-node.js";
import { settingsChanged } from "./config/settings.js";
import { instrumentHttp } from "./http/node/instrument.js";
import { flushOnSignals } from "./node/signals.js";
import { register } from "./opentelemetry/register.js";
import { rewriteAtLoad } from "./rewrite/load.js";
import { runtime } from "./runtime/runtime.js";

assembleForNode();
rewriteAtLoad();
runtime.automaticExport.byDefault = true;
settingsChanged();
register();
instrumentHttp();
flushOnSignals();
