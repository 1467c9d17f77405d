// `spanlog` in browsers and edge runtimes. Export is off until `otlpSink` is added, so a page pays only if it asks.
export * from "../api.js";
