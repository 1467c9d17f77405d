// `spanlog/register` on an edge runtime, such as the one in Next.js.

import { settingsChanged } from "../../core/config/settings.js";
import { addSink } from "../../core/pipeline/routes.js";
import { runtime } from "../../core/runtime/runtime.js";
import { createConfinement } from "../../core/scope/page-stack.js";
import { register } from "../../input/opentelemetry/register.js";
import { exporterFromEnvironment } from "../../output/otlp/automatic.js";
import { flushAfterRequests } from "../../output/sinks/after-requests.js";
import { assemble } from "../assemble.js";
import { instrumentHttp } from "./http.js";

// Under `next start`, this is a sandbox in a Node process, whose tracing and exit serve it too.
const isAlone = runtime.parts?.inheritedContext === undefined;
assemble({ createConfinement, automaticSink: exporterFromEnvironment });
runtime.automaticExport.byDefault = true;
settingsChanged();
register();
if (!runtime.http.undo) instrumentHttp();
if (isAlone) addSink(flushAfterRequests());
