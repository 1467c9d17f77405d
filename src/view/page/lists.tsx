// The three lists: traces, logs and namespaces.
import { Fragment, type JSX } from "preact";
import { useState } from "preact/hooks";
import { formatDuration, type NamespaceNode, type Page, type TraceSummary, type ViewLog } from "../model.js";
import { AttributeTable } from "./details.js";
import { Fields, Level, Listing, Service, Time } from "./parts.js";
import { linkTo, useData } from "./state.js";

interface Props {
  query: URLSearchParams;
}

/** A heading that ends in `#` stands over numbers. */
const Head = ({ names }: { names: string[] }): JSX.Element => (
  <thead>
    <tr>
      {names.map((name) => (
        <th key={name} class={name.endsWith("#") ? "number" : undefined}>
          {name.replace("#", "")}
        </th>
      ))}
    </tr>
  </thead>
);

export function TraceList({ query }: Props): JSX.Element {
  const page = useData<Page<TraceSummary>>(`/api/traces?${query}`);
  const longest = Math.max(...(page?.items ?? []).map(({ duration }) => duration)) || 1;
  return (
    <Listing page={page} noun="trace" isFiltered={query.size > 0}>
      <Head names={["Started", "Trace", "Services", "Spans#", "Logs#", "Duration#", ""]} />
      <tbody>
        {page?.items.map((trace) => (
          <tr key={trace.id} class={trace.failures ? "failed" : undefined}>
            <td>
              <Time at={trace.time} />
            </td>
            <td class="wide">
              <a class="row-link" href={linkTo(`trace/${trace.id}`)}>
                {trace.name || "(no name)"}
              </a>
              <code>{trace.id.slice(0, 7)}</code>
              {trace.failures > 0 && <span class="badge">{trace.failures} failed</span>}
            </td>
            <td>
              {trace.services.slice(0, 4).map((name) => (
                <Service key={name} name={name} />
              ))}
              {trace.services.length > 4 && "…"}
            </td>
            <td class="number">{trace.spans}</td>
            <td class="number">{trace.logs}</td>
            <td class="number">{formatDuration(trace.duration)}</td>
            <td class="meter">
              <div style={{ width: `${(trace.duration / longest) * 100}%` }} />
            </td>
          </tr>
        ))}
      </tbody>
    </Listing>
  );
}

export function LogList({ query }: Props): JSX.Element {
  const page = useData<Page<ViewLog>>(`/api/logs?${query}`);
  const [open, setOpen] = useState<string>();
  const repeats = new Map<string, number>();
  // A log has no id, and its place in the list changes as newer ones come.
  const keyOf = (log: ViewLog) => {
    const key = `${log.time} ${log.message.slice(0, 80)}`;
    repeats.set(key, (repeats.get(key) ?? 0) + 1);
    return `${key} ${repeats.get(key)}`;
  };
  return (
    <Listing page={page} noun="log" isFiltered={query.size > 0}>
      <Head names={["Time", "Level", "Service", "Namespace", "Message", "Trace"]} />
      <tbody>
        {page?.items.map((log) => {
          const key = keyOf(log);
          return (
            <Fragment key={key}>
              <tr>
                <td>
                  <Time at={log.time} />
                </td>
                <td>
                  <Level log={log} />
                </td>
                <td>
                  <Service name={log.service} />
                </td>
                <td class="muted">{log.name}</td>
                <td class="wide">
                  <button
                    type="button"
                    class="row-link"
                    aria-expanded={open === key}
                    onClick={() => setOpen(open === key ? undefined : key)}
                  >
                    {log.message.slice(0, 500) || "(no message)"}
                  </button>
                  <Fields attributes={log.attributes} />
                </td>
                <td>
                  {log.traceId && (
                    <a class="id" href={linkTo(`trace/${log.traceId}`, { span: log.spanId })}>
                      {log.traceId.slice(0, 7)}
                    </a>
                  )}
                </td>
              </tr>
              {open === key && (
                <tr class="opened">
                  <td colSpan={6}>
                    <p class="message">{log.message}</p>
                    <AttributeTable attributes={log.attributes} />
                  </td>
                </tr>
              )}
            </Fragment>
          );
        })}
      </tbody>
    </Listing>
  );
}

export function NamespaceList({ query }: Props): JSX.Element {
  const page = useData<Page<NamespaceNode>>(`/api/namespaces?${query}`);
  return (
    <Listing page={page} noun="namespace" isFiltered={query.size > 0}>
      <Head names={["Namespace", "Spans#", "Logs#", "Errors#", "p50#", "p95#", "p99#", "Longest#"]} />
      <tbody>
        {page?.items.map(({ path, spans, logs, failures, latency }) => (
          <tr key={path.join("\0")}>
            <td class="wide" style={{ paddingLeft: `${path.length * 20 - 6}px` }}>
              <a
                class={path.length === 1 ? "row-link top" : "row-link"}
                href={linkTo(spans > 0 ? "traces" : "logs", { namespace: path.join(":") })}
              >
                {path.at(-1)}
              </a>
            </td>
            <td class="number">{spans || ""}</td>
            <td class="number">{logs || ""}</td>
            <td class="number error">{failures || ""}</td>
            {[0, 1, 2, 3].map((rank) => (
              <td key={rank} class="number">
                {latency && formatDuration(latency[rank] ?? 0)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </Listing>
  );
}
