// What a Node process takes from its environment with no code. Every Node entry point calls this.

import { assemble } from "./assemble.js";
import { extractFromEnvironment } from "./context/propagation.js";
import { exporterFromEnvironment } from "./otlp/automatic.js";
import { createConfinement } from "./scope/promise-hooks.js";
import { inheritSoon, openSpool } from "./spool/spool.js";

export function assembleForNode(): void {
  assemble({
    createConfinement,
    openSpool,
    automaticSink: exporterFromEnvironment,
    inheritedContext: extractFromEnvironment,
  });
  inheritSoon();
}
