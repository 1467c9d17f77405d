import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export * from "./api.js";
export { injectEnv } from "./context/propagation.js";
export { captureConsole, captureDebug, captureErrors } from "./node/capture.js";
export { flushOnSignals } from "./node/signals.js";
export { fileSink } from "./sinks/file/sink.js";
