// Holds the newest traces and logs, within a bound.
import { type Entry, summarize, type TraceSummary } from "./model.js";

/** A trace, or one log that belongs to none. */
export interface Group {
  traceId: string | undefined;
  /** Spans by id, so that one which comes twice is held once. */
  entries: Map<string | number, Entry>;
  bytes: number;
  summary: TraceSummary | undefined;
}

export interface StoreListener {
  changed?(group: Group): void;
  dropped?(group: Group): void;
}

/** About what one value takes in memory, beside its text. */
const VALUE_BYTES = 40;

function sizeOf(value: unknown): number {
  if (typeof value === "string") return VALUE_BYTES + value.length;
  if (typeof value !== "object" || value === null) return 8;
  return Object.entries(value).reduce((sum, [key, item]) => sum + key.length + sizeOf(item), VALUE_BYTES);
}

export const entriesOf = (group: Group): Entry[] => [...group.entries.values()];

export function summaryOf(group: Group): TraceSummary {
  group.summary ??= summarize(group.traceId ?? "", entriesOf(group));
  return group.summary;
}

export class Store {
  /** Oldest first. */
  readonly groups = new Map<string | number, Group>();
  readonly listeners = new Set<StoreListener>();
  dropped = 0;
  readonly #mostBytes: number;
  #bytes = 0;
  #serial = 0;

  constructor(mostBytes: number) {
    this.#mostBytes = mostBytes;
  }

  add(entries: Entry[]): void {
    const changed = new Set<Group>();
    let counted: object | undefined;
    for (const entry of entries) {
      const { traceId, resource, ...own } = entry;
      const groupKey = traceId ?? this.#serial++;
      const group = this.groups.get(groupKey) ?? { traceId, entries: new Map(), bytes: 0, summary: undefined };
      const key = entry.type === "span" ? entry.spanId : this.#serial++;
      if (group.entries.has(key)) continue;
      // A request's entries share their resource.
      const size = sizeOf(own) + (resource === counted ? 0 : sizeOf(resource));
      counted = resource;
      this.groups.set(groupKey, group);
      group.entries.set(key, entry);
      group.summary = undefined;
      group.bytes += size;
      this.#bytes += size;
      changed.add(group);
    }
    for (const group of changed) for (const listener of this.listeners) listener.changed?.(group);
    if (this.#bytes > this.#mostBytes) this.#dropOldest();
  }

  #dropOldest(): void {
    for (const [key, group] of this.groups) {
      // Well under the bound, so that this does not run for each entry.
      if (this.#bytes <= this.#mostBytes * 0.9) return;
      this.groups.delete(key);
      this.#bytes -= group.bytes;
      this.dropped++;
      for (const listener of this.listeners) listener.dropped?.(group);
    }
  }
}
