// What a process takes from its environment with no code. Every Node entry point imports this, which only says
// where to look: nothing is read or opened before first use.
import { contexts } from "../context/active.js";
import { extractFromEnvironment } from "../context/propagation.js";
import { automaticSink } from "../otlp/automatic.js";
import { sinks } from "../sinks/routes.js";

sinks.automatic ??= automaticSink;
contexts.findOutermost ??= extractFromEnvironment;
