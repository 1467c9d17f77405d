// `spanlog/http` in browsers and edge runtimes.

import { assemble } from "../assemble.js";
import { traceFetch } from "../http/fetch.js";
import { instrument, shareSpans } from "../http/instrument.js";
import { spanForNext } from "../http/next.js";
import type { HttpOptions } from "../http/options.js";
import { createConfinement } from "../scope/page-stack.js";

export { traceHandler } from "../http/handler.js";
export { honoTracing } from "../http/hono.js";

export const instrumentHttp = (options: HttpOptions = {}): (() => void) =>
  instrument(options, () => [traceFetch(), shareSpans(spanForNext)]);

assemble({ createConfinement });
