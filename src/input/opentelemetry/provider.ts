import { closeSinks, flushSinks } from "../../core/pipeline/flush.js";
import { OURS } from "../../core/runtime/api-globals.js";

/** What the official providers have beyond the API. Spans and logs share their sinks, so each covers both. */
export const PROVIDER: { forceFlush(): Promise<void>; shutdown(): Promise<void> } = {
  ...{ [OURS]: true },
  forceFlush: async (): Promise<void> => void (await flushSinks()),
  shutdown: async (): Promise<void> => void (await flushSinks().then(() => closeSinks())),
};
