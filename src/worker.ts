import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { createWorkerLogger, createWorkerLogHandler, type WorkerMessage } from "./node/threads.js";
