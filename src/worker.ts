import "./node/defaults.js";

export { createWorkerLogger, createWorkerLogHandler, type WorkerMessage } from "./node/threads.js";
