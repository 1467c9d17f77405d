import { type Exported, runtime, type Signal } from "../../core/runtime/runtime.js";

export type Stats = Record<Signal, { exported: number; dropped: number; queued: number }>;

/** What has become of the records handed to exporting sinks. A record counts once for each such sink. */
export const stats = (): Stats => ({ spans: { ...runtime.counts.spans }, logs: { ...runtime.counts.logs } });

export const countOf = (count: number, signal: Exported): string =>
  `${count} ${{ spans: "span", logs: "log", metrics: "metrics export" }[signal]}${count === 1 ? "" : "s"}`;
