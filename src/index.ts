import "./node/defaults.js";

export * from "./api.js";
export { injectEnv } from "./context/propagation.js";
export { flushOnSignals } from "./node/signals.js";
