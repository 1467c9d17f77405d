// What the page asks of the store.
import type { Entry, NamespaceNode, Overview, Page, TraceSummary, ViewLog } from "./model.js";
import { entriesOf, type Store, summaryOf } from "./store.js";

const PAGE_SIZE = 200;

function mentions(value: unknown, word: string): boolean {
  if (typeof value !== "object" || value === null) return String(value).toLowerCase().includes(word);
  return Object.entries(value).some(
    ([key, item]) => mentions(typeof item === "object" ? key : `${key}=${item}`, word) || mentions(item, word),
  );
}

function searchable(entry: Entry): unknown[] {
  const own =
    entry.type === "log"
      ? [entry.message]
      : [entry.statusMessage, ...entry.events.flatMap((e) => [e.name, e.attributes])];
  return [entry.name, entry.service, entry.traceId ?? "", entry.spanId ?? "", entry.attributes, ...own];
}

/** Each test must hold for some entry of a trace, or for a log. */
function testsFor(query: URLSearchParams): ((entry: Entry) => boolean)[] {
  const [service, namespace] = [query.get("service"), query.get("namespace")];
  const words = query.get("q")?.toLowerCase().split(/\s+/).filter(Boolean) ?? [];
  const tests = words.map((word) => (entry: Entry) => searchable(entry).some((part) => mentions(part, word)));
  if (service) tests.push((entry) => entry.service === service);
  if (namespace) tests.push((entry) => `${entry.namespace.join(":")}:`.startsWith(`${namespace}:`));
  if (query.get("errors")) tests.push((entry) => entry.failed);
  return tests;
}

const newest = <T extends { time: number }>(items: T[]): Page<T> => ({
  items: items
    .reverse()
    .sort((a, b) => b.time - a.time)
    .slice(0, PAGE_SIZE),
  total: items.length,
});

const allEntries = (store: Store): Entry[] => [...store.groups.values()].flatMap(entriesOf);

export function findTraces(store: Store, query: URLSearchParams): Page<TraceSummary> {
  const tests = testsFor(query);
  const least = Number(query.get("min")) || 0;
  const found = [...store.groups.values()].filter(
    (group) =>
      group.traceId && summaryOf(group).duration >= least && tests.every((test) => entriesOf(group).some(test)),
  );
  return newest(found.map(summaryOf));
}

export function findLogs(store: Store, query: URLSearchParams): Page<ViewLog> {
  const tests = testsFor(query);
  return newest(
    allEntries(store).filter((entry): entry is ViewLog => entry.type === "log" && tests.every((test) => test(entry))),
  );
}

const MOST_NAMESPACES = 2000;

/** In the order of a tree. */
export function namespaces(store: Store, query: URLSearchParams): Page<NamespaceNode> {
  const tests = testsFor(query);
  const nodes = new Map<string, NamespaceNode & { durations: number[] }>();
  for (const entry of allEntries(store)) {
    if (!tests.every((test) => test(entry))) continue;
    for (let length = 1; length <= entry.namespace.length; length++) {
      const path = entry.namespace.slice(0, length);
      // This separator sorts a node's descendants straight after it.
      const key = path.join("\0");
      const node = nodes.get(key) ?? { path, spans: 0, logs: 0, failures: 0, latency: undefined, durations: [] };
      nodes.set(key, node);
      node[entry.type === "span" ? "spans" : "logs"]++;
      if (entry.failed) node.failures++;
      if (entry.type === "span" && length === entry.namespace.length) node.durations.push(entry.duration);
    }
  }
  const ordered = [...nodes].sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, MOST_NAMESPACES);
  const items = ordered.map(([, { durations, ...node }]) => {
    durations.sort((a, b) => a - b);
    const rank = (percent: number) => durations[Math.ceil((percent * durations.length) / 100) - 1] as number;
    return { ...node, latency: durations.length > 0 ? [50, 95, 99, 100].map(rank) : undefined };
  });
  return { items, total: nodes.size };
}

export function overview(store: Store): Overview {
  const groups = [...store.groups.values()];
  const services = [...new Set(groups.flatMap((group) => summaryOf(group).services))].sort();
  return { services, traces: groups.filter(({ traceId }) => traceId).length, dropped: store.dropped };
}
