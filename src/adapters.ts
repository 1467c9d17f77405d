import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { nestLogger } from "./adapters/nest.js";
export { pinoLogger } from "./adapters/pino.js";
