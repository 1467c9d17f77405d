import { createConfinement } from "../../core/scope/page-stack.js";
import { assemble } from "../assemble.js";

export { nestLogger } from "../../input/adapters/nest.js";
export { pinoLogger } from "../../input/adapters/pino.js";

assemble({ createConfinement });
