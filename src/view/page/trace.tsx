// One trace: its heading, its waterfall, and the details of the selected row.
import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { type Attributes, type Entry, formatDuration, plural, summarize } from "../model.js";
import { toRows } from "../tree.js";
import { Details } from "./details.js";
import { Empty, Service, Time } from "./parts.js";
import { linkTo, type Route, useData } from "./state.js";
import { type KeyedRow, Waterfall } from "./waterfall.js";

interface TraceData {
  entries: (Omit<Entry, "resource"> & { resource: number })[];
  resources: Attributes[];
}

function prepare(id: string, data: TraceData | undefined) {
  const entries = (data?.entries ?? []).map(
    (entry) => ({ ...entry, resource: data?.resources[entry.resource] }) as Entry,
  );
  // Entries only ever join the end of the list, so a log's place in it is a lasting key.
  const keys = new Map(entries.map((entry, index) => [entry, entry.type === "span" ? entry.spanId : `log${index}`]));
  const rows = toRows(entries).map((row, _, all): KeyedRow => {
    const startsService = row.entry.service !== (all[row.parent]?.entry.service ?? "");
    return { ...row, key: keys.get(row.entry) as string, startsService };
  });
  return { trace: summarize(id, entries), rows };
}

function visibleRows(rows: KeyedRow[], collapsed: ReadonlySet<string>, showsLogs: boolean): KeyedRow[] {
  const visible: KeyedRow[] = [];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as KeyedRow;
    if (showsLogs || row.entry.type === "span") visible.push(row);
    if (collapsed.has(row.key)) index += row.descendants;
  }
  return visible.length > 0 ? visible : rows;
}

export function TraceView({ route: { id, query } }: { route: Route }): JSX.Element | null {
  const data = useData<TraceData>(`/api/trace?id=${id}`, id);
  const { trace, rows } = useMemo(() => prepare(id, data), [id, data]);
  const [collapsed, setCollapsed] = useState<ReadonlySet<string>>(new Set());
  const [showsLogs, setShowsLogs] = useState(true);
  const [selectedKey, setSelectedKey] = useState(query.get("span"));
  const visible = useMemo(() => visibleRows(rows, collapsed, showsLogs), [rows, collapsed, showsLogs]);
  useEffect(() => setSelectedKey((key) => query.get("span") ?? key), [query]);
  // After a pause, since browsers limit how fast the address may change.
  useEffect(() => {
    const address = linkTo(`trace/${id}`, { span: selectedKey ?? undefined });
    const timer = setTimeout(() => location.hash.includes(id) && history.replaceState(null, "", address), 150);
    return () => clearTimeout(timer);
  }, [id, selectedKey]);

  if (data === undefined) return null;
  const selected = visible.find(({ key }) => key === selectedKey) ?? visible[0];
  if (selected === undefined) {
    return (
      <Empty title="This trace is not here">
        <p>It has not arrived yet, or it made way for newer ones. The viewer stores nothing.</p>
      </Empty>
    );
  }
  const select = (row: KeyedRow | undefined) => row && setSelectedKey(row.key);
  function toggle({ key }: KeyedRow): void {
    const next = new Set(collapsed);
    if (!next.delete(key)) next.add(key);
    setCollapsed(next);
  }
  const collapseAll = () => setCollapsed(new Set(rows.filter(({ depth }) => depth > 0).map(({ key }) => key)));

  return (
    <div class="trace">
      <div class="heading">
        <div>
          <h1>
            {trace.name} {trace.failures > 0 && <span class="badge">{trace.failures} failed</span>}
          </h1>
          <p class="facts">
            <b>{formatDuration(trace.duration)}</b>
            <span>{plural(trace.spans, "span")}</span>
            <span>{plural(trace.logs, "log")}</span>
            <Time at={trace.time} />
            <a class="id" href={linkTo(`trace/${id}`)}>
              {id}
            </a>
            <span>
              {trace.services.slice(0, 8).map((name) => (
                <Service key={name} name={name} />
              ))}
            </span>
          </p>
        </div>
        <label>
          <input type="checkbox" checked={showsLogs} onChange={() => setShowsLogs(!showsLogs)} />
          Logs
        </label>
        <button type="button" onClick={() => setCollapsed(new Set())}>
          Expand all
        </button>
        <button type="button" onClick={collapseAll}>
          Collapse all
        </button>
      </div>
      <Waterfall
        trace={trace}
        rows={visible}
        selected={selected}
        collapsed={collapsed}
        select={select}
        selectParent={() => select(rows[selected.parent])}
        toggle={toggle}
      />
      <Details entry={selected.entry} traceStart={trace.time} />
    </div>
  );
}
