// `spanlog` in browsers and edge runtimes. Export is off until `otlpSink` is added, so a page pays only if it asks.

import { createConfinement } from "../../core/scope/page-stack.js";
import { assemble } from "../assemble.js";

export * from "../api.js";

assemble({ createConfinement });
