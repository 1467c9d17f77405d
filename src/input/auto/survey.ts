// Works out, for each library that the app lists, what traces it, or why nothing does.
import { type Client, clientOf, isWanted, PREFIX, publishes } from "./clients.js";
import type { Instrumentations, Patched } from "./instrumentations.js";
import { type App, locate } from "./packages.js";
import { isAtLeast, isInRange, versionOf } from "./versions.js";

export type Verdict =
  | { is: "patched" | "helped"; by: string }
  | { is: "out of range"; by: string; range: string }
  | { is: "heard" | "turned off" | "failed" | "lacking" | "unknown" }
  | { is: "covered"; by: string };

export interface Finding {
  library: string;
  version: string | undefined;
  client: Client | undefined;
  verdict: Verdict;
}

/** Whether the instrumentation patches the installed version. That of `redis` patches `@redis/client` inside it. */
function covers(patched: Patched[], library: string, app: App): boolean {
  const name = clientOf(library)?.name;
  const own = patched.filter((each) => each.name === library || (name && clientOf(each.name)?.name === name));
  const from = locate(library, app.file) ?? app.file;
  const isCovered = ({ name, supportedVersions = ["*"] }: Patched) => {
    const version = versionOf(name, name === library ? app.file : from);
    return version === undefined ? name === library : isInRange(version, supportedVersions);
  };
  return own.length === 0 || own.some(isCovered);
}

function judge(
  library: string,
  version: string | undefined,
  app: App,
  official: Instrumentations,
): Verdict | undefined {
  const client = clientOf(library);
  const [by, started] =
    [...official.started].find(([name, { patched }]) =>
      client ? name === client.helper : patched.some((each) => each.name === library),
    ) ?? [];
  if (client && !isWanted(client.name)) return { is: "turned off" };
  if (by && started && version && covers(started.patched, library, app))
    return { is: client?.own ? "helped" : "patched", by };
  const driver = client?.over?.find((name) => official.started.has(PREFIX + name));
  if (publishes(client, version)) return driver ? { is: "covered", by: driver } : { is: "heard" };
  if (by && started && version) {
    const ranges = started.patched.flatMap((each) => (each.name === library && each.supportedVersions) || []);
    return { is: "out of range", by, range: ranges.join(" || ") };
  }
  if (client === undefined) return undefined;
  // It is in a bundle, or was left out of the install.
  if (version === undefined && (started || client.publishesSince || client.own)) return { is: "unknown" };
  if (official.installed.includes(client.name)) return { is: "failed" };
  if (client.own && client.helper && versionOf(client.helper, app.file)) return { is: "helped", by: client.helper };
  if (client.own && !isAtLeast(version ?? "", client.own.since)) return { is: "unknown" };
  const beneath = driver ?? client.over?.find((name) => app.needed.includes(name));
  return beneath ? { is: "covered", by: beneath } : { is: "lacking" };
}

export function survey(libraries: string[], app: App, official: Instrumentations): Finding[] {
  const patched = new Set([...official.started.values()].flatMap((each) => each.patched.map(({ name }) => name)));
  return libraries.flatMap((library) => {
    const client = clientOf(library);
    if (client === undefined && !patched.has(library)) return [];
    const version = versionOf(library, app.file);
    const verdict = judge(library, version, app, official);
    return verdict ? { library, version, client, verdict } : [];
  });
}
