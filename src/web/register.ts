// `spanlog/register` on an edge runtime, such as the one in Next.js.

import { assemble } from "../assemble.js";
import { settingsChanged } from "../config/settings.js";
import { register } from "../opentelemetry/register.js";
import { exporterFromEnvironment } from "../otlp/automatic.js";
import { addSink } from "../pipeline/routes.js";
import { runtime } from "../runtime/runtime.js";
import { createConfinement } from "../scope/page-stack.js";
import { flushAfterRequests } from "../sinks/after-requests.js";
import { instrumentHttp } from "./http.js";

// Under `next start`, this is a sandbox in a Node process, whose tracing and exit serve it too.
const isAlone = runtime.parts?.inheritedContext === undefined;
assemble({ createConfinement, automaticSink: exporterFromEnvironment });
runtime.automaticExport.byDefault = true;
settingsChanged();
register();
if (!runtime.http.undo) instrumentHttp();
if (isAlone) addSink(flushAfterRequests());
