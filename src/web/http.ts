// `spanlog/http` in browsers and edge runtimes.
import { assemble } from "../assemble.js";
import { traceFetch } from "../http/fetch.js";
import { instrument } from "../http/instrument.js";
import type { HttpOptions } from "../http/options.js";

export { honoTracing, traceHandler } from "../http/handler.js";

export const instrumentHttp = (options: HttpOptions = {}): (() => void) => instrument(options, () => [traceFetch()]);

assemble();
