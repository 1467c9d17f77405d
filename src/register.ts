// For `node --import spanlog/register`.
import "./node/defaults.js";
import { settingsChanged } from "./config/settings.js";
import { instrumentHttp } from "./http/node/instrument.js";
import { flushOnSignals } from "./node/signals.js";
import { register } from "./otel/register.js";
import { automatic } from "./otlp/automatic.js";
import { rewriteAtLoad } from "./rewrite/load.js";

rewriteAtLoad();
automatic.byDefault = true;
settingsChanged();
register();
instrumentHttp();
flushOnSignals();
