import { assemble } from "../assemble.js";
import { createConfinement } from "../scope/page-stack.js";

export { nestLogger } from "../adapters/nest.js";
export { pinoLogger } from "../adapters/pino.js";

assemble({ createConfinement });
