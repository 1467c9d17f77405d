// What a Node process takes from its environment with no code. Every Node entry point calls this.

import { assemble } from "./assemble.js";
import { extractFromEnvironment } from "./context/propagation.js";
import { exporterFromEnvironment } from "./otlp/automatic.js";
import { createConfinement } from "./scope/promise-hooks.js";

export const assembleForNode = (): void =>
  assemble({ createConfinement, automaticSink: exporterFromEnvironment, inheritedContext: extractFromEnvironment });
