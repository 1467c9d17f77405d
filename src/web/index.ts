// `spanlog` in browsers and edge runtimes. Export is off until `otlpSink` is added, so a page pays only if it asks.

import { assemble } from "../assemble.js";
import { createConfinement } from "../scope/page-stack.js";

export * from "../api.js";

assemble({ createConfinement });
