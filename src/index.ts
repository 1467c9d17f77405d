import "./node/defaults.js";

export * from "./api.js";
export { injectEnv } from "./context/propagation.js";
export { fileSink } from "./file/sink.js";
export { captureConsole, captureDebug, captureErrors } from "./node/capture.js";
export { flushOnSignals } from "./node/signals.js";
