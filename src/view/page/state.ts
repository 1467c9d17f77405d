// The page's state is its address, and its data comes from the server. These hooks follow both.
import { useEffect, useState } from "preact/hooks";

export interface Route {
  /** `traces`, `logs`, `namespaces` or `trace`. */
  view: string;
  id: string;
  query: URLSearchParams;
}

function currentRoute(): Route {
  const [, view, id = "", query] = /^#\/(\w*)(?:\/(\w+))?(?:\?(.*))?/.exec(location.hash) ?? [];
  return { view: view || "traces", id, query: new URLSearchParams(query) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const follow = () => setRoute(currentRoute());
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}

export function linkTo(path: string, query: Record<string, string | undefined> = {}): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return `#/${path}${given.length > 0 ? `?${new URLSearchParams(given)}` : ""}`;
}

/** Changes one parameter of the address, without a step in the history. */
export function setParameter(name: string, value: string): void {
  const { view, id, query } = currentRoute();
  location.replace(linkTo(id ? `${view}/${id}` : view, { ...Object.fromEntries(query), [name]: value }));
}

const events = new EventSource("/api/events");

export function useIsLive(): boolean {
  const [isLive, setLive] = useState(true);
  useEffect(() => {
    events.onopen = events.onerror = () => setLive(events.readyState === EventSource.OPEN);
  }, []);
  return isLive;
}

/** What the server has at `path`, asked for again when anything changes, or when the trace `traceId` does. */
export function useData<T>(path: string, traceId?: string): T | undefined {
  const [data, setData] = useState<T>();
  useEffect(() => {
    const ended = new AbortController();
    const { signal } = ended;
    let state: "idle" | "loading" | "stale" = "idle";
    // One request at a time, so that a busy app cannot pile them up.
    async function load(): Promise<void> {
      if (state !== "idle") {
        state = "stale";
        return;
      }
      state = "loading";
      try {
        setData(await (await fetch(path, { signal })).json());
      } catch {
        // The header says that the viewer is gone, and its return loads this again.
      }
      const isStale = (state as string) === "stale";
      state = "idle";
      if (isStale && !signal.aborted) await load();
    }
    events.addEventListener("message", ({ data: changed }) => (!traceId || changed.includes(traceId)) && load(), {
      signal,
    });
    events.addEventListener("open", load, { signal });
    void load();
    return () => ended.abort();
  }, [path, traceId]);
  return data;
}
