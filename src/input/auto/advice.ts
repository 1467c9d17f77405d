// Warns of each library that the app depends on and that goes untraced, with the cure.
import { warnOnce } from "../../core/runtime/warn.js";
import type { Instrumentations } from "./instrumentations.js";
import { type App, official } from "./packages.js";
import { type Finding, survey } from "./survey.js";

const orSilence = (names: (string | undefined)[]): string =>
  `(or list ${[...new Set(names)].join()} in OTEL_NODE_DISABLED_INSTRUMENTATIONS)`;

/** What would get an untraced library traced. */
export function cureFor({ library, client, verdict }: Finding): string {
  const update = client?.publishesSince && `update ${library} to ${client.publishesSince} or later`;
  if (verdict.is === "out of range")
    return `${verdict.by} covers only ${verdict.range}, so install versions that fit each other${update ? `, or ${update}` : ""}`;
  const install = client?.helper && `install ${client.helper}${client.own?.step ? ` and ${client.own.step}` : ""}`;
  return [install, update].filter(Boolean).join(", or ");
}

export function advise(app: App, instrumentations: Instrumentations): void {
  const lacking: { part: string; name: string; helper: string }[] = [];
  for (const finding of survey(app.needed, app, instrumentations)) {
    const { library, version, client, verdict } = finding;
    if (verdict.is === "out of range") {
      const name = client?.name ?? verdict.by.replace(/.*instrumentation-/, "");
      warnOnce(`${library} ${version} is not instrumented: ${cureFor(finding)} ${orSilence([name])}`);
    } else if (verdict.is !== "lacking" || client === undefined) continue;
    else if (client.helper && !client.publishesSince && !client.own?.step)
      lacking.push({ part: client.part ?? library, name: client.name, helper: client.helper });
    else warnOnce(`nothing is exported from ${library} ${version}: ${cureFor(finding)} ${orSilence([client.name])}`);
  }
  const transport = official("winston-transport");
  if (app.needed.includes("winston") && instrumentations.installed.includes("winston") && !app.find(transport))
    lacking.push({ part: "winston", name: "winston", helper: transport });
  if (lacking.length === 0) return;
  // One command installs them all.
  warnOnce(
    `nothing is exported from ${lacking.map(({ part }) => part).join(", ")}: ` +
      `install ${[...new Set(lacking.map(({ helper }) => helper))].join(" ")} ${orSilence(lacking.map(({ name }) => name))}`,
  );
}
