// For `OTEL_LOG_LEVEL=debug`: what is traced, by what, and what is not and why.
import { hasSqliteChannel } from "../../core/platform/node-release.js";
import { cureFor } from "./advice.js";
import { LIBRARIES } from "./channels.js";
import { isWanted } from "./clients.js";
import type { Instrumentations } from "./instrumentations.js";
import type { App } from "./packages.js";
import { type Finding, survey } from "./survey.js";

const TURNED_OFF = "not traced, since an OTEL_NODE_…_INSTRUMENTATIONS variable says so";
const HEARD = "traced by spanlog, through its diagnostics channels";

function stateOf(finding: Finding): string {
  const { client, verdict } = finding;
  switch (verdict.is) {
    case "patched":
      return `traced by ${verdict.by}, unless it is in a bundle`;
    case "helped":
      return `traced by ${verdict.by}${client?.own?.step ? `, if you ${client.own.step}` : ""}`;
    case "heard":
      return HEARD;
    case "covered":
      return `traced as far as ${verdict.by} is`;
    case "turned off":
      return TURNED_OFF;
    case "failed":
      return `not traced, since ${client?.helper} failed to load`;
    case "unknown":
      return finding.version ? "left to its own telemetry options" : "not installed, so its version is not known";
    default:
      return `not traced: ${cureFor(finding)}`;
  }
}

export function reportOn(app: App, official: Instrumentations): string[] {
  const findings = survey([...new Set([...app.needed, ...app.optional])], app, official);
  const heard = LIBRARIES.map(({ name }) => name).filter((name) => name !== "sqlite" && isWanted(name));
  const sqlite = hasSqliteChannel ? HEARD : "not traced: update Node to 24.22, 26.8 or later";
  return [
    `the app's packages are those of ${app.file}`,
    ...findings.map((each) => `${[each.library, each.version].join(" ").trim()}: ${stateOf(each)}`),
    `node:sqlite: ${isWanted("sqlite") ? sqlite : TURNED_OFF}`,
    `channels heard, in a bundle too: ${heard.join(", ") || "none"}`,
    `instrumentations started: ${[...official.started.keys()].join(", ") || "none"}`,
  ];
}
