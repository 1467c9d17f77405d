import { shared } from "../platform/shared.js";

export interface Counts {
  exported: number;
  dropped: number;
  queued: number;
}

export type Signal = "spans" | "logs";
export type Stats = Record<Signal, Counts>;

export const counts = shared<Stats>("stats", () => ({
  spans: { exported: 0, dropped: 0, queued: 0 },
  logs: { exported: 0, dropped: 0, queued: 0 },
}));

/** Losses that `counts` leaves out: lines for a file, and records on which a sink threw. `reported` is by `flush()`. */
export const losses = shared("losses", () => ({ count: 0, reported: 0 }));

export const allLosses = (): number => losses.count + counts.spans.dropped + counts.logs.dropped;

/** What has become of the records handed to exporting sinks. A record counts once for each such sink. */
export const stats = (): Stats => ({ spans: { ...counts.spans }, logs: { ...counts.logs } });

export const countOf = (count: number, signal: Signal): string =>
  `${count} ${count === 1 ? signal.slice(0, -1) : signal}`;
