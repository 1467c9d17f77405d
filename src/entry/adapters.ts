import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { nestLogger } from "../input/adapters/nest.js";
export { pinoLogger } from "../input/adapters/pino.js";
