import { assembleForNode } from "./assemble-node.js";

assembleForNode();

export { traceHandler } from "../input/http/handler.js";
export { honoTracing } from "../input/http/hono.js";
export { expressErrors, expressTracing, fastifyTracing, koaTracing } from "../input/http/node/frameworks.js";
export { instrumentHttp } from "../input/http/node/instrument.js";
export type { HttpOptions } from "../input/http/options.js";
