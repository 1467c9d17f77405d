import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { traceHandler } from "./http/handler.js";
export { honoTracing } from "./http/hono.js";
export { expressErrors, expressTracing, fastifyTracing, koaTracing } from "./http/node/frameworks.js";
export { instrumentHttp } from "./http/node/instrument.js";
export type { HttpOptions } from "./http/options.js";
