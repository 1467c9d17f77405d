// `spanlog/http` in browsers and edge runtimes.

import { createConfinement } from "../../core/scope/page-stack.js";
import { traceFetch } from "../../input/http/fetch.js";
import { instrument, shareSpans } from "../../input/http/instrument.js";
import { spanForNext } from "../../input/http/next.js";
import type { HttpOptions } from "../../input/http/options.js";
import { assemble } from "../assemble.js";

export { traceHandler } from "../../input/http/handler.js";
export { honoTracing } from "../../input/http/hono.js";

export const instrumentHttp = (options: HttpOptions = {}): (() => void) =>
  instrument(options, () => [traceFetch(), shareSpans(spanForNext)]);

assemble({ createConfinement });
