import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { createWorkerLogger, createWorkerLogHandler, type WorkerMessage } from "../input/process/threads.js";
