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

/** What has become of the records handed to exporting sinks. A record counts once for each such sink. */
export const stats = (): Stats => ({ spans: { ...counts.spans }, logs: { ...counts.logs } });

export const countOf = (count: number, signal: Signal): string =>
  `${count} ${count === 1 ? signal.slice(0, -1) : signal}`;
