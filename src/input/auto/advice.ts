// Puts the verdicts into words: the warnings, the debug report, and the plug-in's warnings.
import { packageOf } from "../../core/helpers/names.js";
import { hasStableSqlite } from "../../core/platform/node/release.js";
import { warn, warnOnce } from "../../core/runtime/warn.js";
import type { Library } from "../libraries/library.js";
import { hasChannels, helperOf, isInOwnRange, isWanted, LIBRARIES, libraryOf } from "../libraries/list.js";
import type { Instrumentations } from "./instrumentations.js";
import { type App, versionOf } from "./packages.js";
import { type Finding, judge } from "./verdict.js";

const TURNED_OFF = "not traced, since an OTEL_NODE_…_INSTRUMENTATIONS variable says so";
const OWN = "traced by spanlog";

const orSilence = (names: string[]): string =>
  `(or list ${[...new Set(names)].join()} in OTEL_NODE_DISABLED_INSTRUMENTATIONS)`;

/** What would get an untraced library traced. `isListed` is false for one that only another package depends on. */
function cureFor({ name, version, library, verdict }: Finding, isListed = true, isBundled = false): string {
  const helper = library && helperOf(library);
  const step = library?.own?.step ? ` and ${library.own.step}` : "";
  const install =
    verdict.is === "out of range"
      ? `${verdict.by} covers only ${verdict.range}, so install versions that fit each other`
      : helper && `${isBundled ? "keep it external and " : ""}install ${helper}${step}`;
  if (library?.since === undefined) return install ?? "";
  if (isInOwnRange(library, version))
    return verdict.is === "out of range"
      ? `${install}`
      : "this release of spanlog does not know its files, so update spanlog";
  const updated = isListed ? (isBundled ? "it" : name) : `the package that brings it, to one with ${name}`;
  return [install, `update ${updated}${isListed ? " to" : ""} ${library.since} or later`].filter(Boolean).join(", or ");
}

/** Once for a library, though it may be several packages, as `redis` and `@redis/client` are. */
const warnOfUntraced = (library: string, message: string): void =>
  warn(`untraced: ${library}`, `${message} ${orSilence([library])}`, Number.POSITIVE_INFINITY);

/** Warns of each of these libraries that goes untraced. */
export function advise(findings: Finding[], app: App): void {
  const lacking: { part: string; name: string; helper: string }[] = [];
  for (const finding of findings) {
    const { name, version, library, verdict } = finding;
    if (library?.bypassedBy && app.needed.includes(library.bypassedBy)) continue;
    const helper = library && helperOf(library);
    const cure = () =>
      cureFor(finding, [...app.needed, ...app.optional].includes(name) && version === versionOf(name, app.file));
    if (verdict.is === "out of range") {
      const short = library?.name ?? verdict.by.replace(/.*instrumentation-/, "");
      warnOfUntraced(short, `${name} ${version} is not instrumented: ${cure()}`);
    } else if (verdict.is !== "lacking" || library === undefined) continue;
    else if (helper && !library.since && !library.own?.step)
      lacking.push({ part: library.part ?? name, name: library.name, helper });
    else warnOfUntraced(library.name, `nothing is exported from ${name} ${version}: ${cure()}`);
  }
  if (lacking.length === 0) return;
  const all = (key: "part" | "name" | "helper") => [...new Set(lacking.map((each) => each[key]))];
  // One command installs them all.
  warnOnce(
    `nothing is exported from ${all("part").join(", ")}: install ${all("helper").join(" ")} ${orSilence(all("name"))}`,
  );
}

/** For a library that spanlog would trace, if it were handed over. */
export const warnOfUnreached = ({ name }: Library, why: string, cure: string): void =>
  warnOnce(`nothing is exported from ${name}, since ${why}: ${cure} ${orSilence([name])}`);

function stateOf(finding: Finding): string {
  const { library, verdict } = finding;
  switch (verdict.is) {
    case "patched":
      return `traced by ${verdict.by}, unless it is in a bundle`;
    case "helped":
      return `traced by ${verdict.by}${library?.own?.step ? `, if you ${library.own.step}` : ""}`;
    case "own":
      return OWN;
    case "covered":
      return `traced as far as ${verdict.by} is`;
    case "turned off":
      return TURNED_OFF;
    case "failed":
      return `not traced, since ${library && helperOf(library)} failed to load`;
    case "unknown":
      return finding.version ? "left to its own telemetry options" : "not installed, so its version is not known";
    default:
      return `not traced: ${cureFor(finding)}`;
  }
}

/** For `OTEL_LOG_LEVEL=debug`: what is traced, by what, and what is not and why. */
export function reportOn(app: App, instrumentations: Instrumentations): string[] {
  const listed = [...new Set([...app.needed, ...app.optional])];
  const findings = listed.flatMap((name) => judge(name, { ...instrumentations, from: app.file }) ?? []);
  const heard = LIBRARIES.filter((each) => hasChannels(each) && each.since && isWanted(each.name));
  const sqlite = hasStableSqlite ? OWN : "not traced: update Node to 24.16, 26 or later";
  return [
    `the app's packages are those of ${app.file}`,
    ...findings.map((each) => `${[each.name, each.version].join(" ").trim()}: ${stateOf(each)}`),
    `node:sqlite: ${isWanted("sqlite") ? sqlite : TURNED_OFF}`,
    `console: ${isWanted("console") ? OWN : TURNED_OFF}`,
    `channels heard, in a bundle too: ${heard.map(({ name }) => name).join(", ") || "none"}`,
    `instrumentations started: ${[...instrumentations.started.keys()].join(", ") || "none"}`,
  ];
}

const bundled = new Set<string>();

/** For the first file of a library that cannot be traced inside a bundle. `isForNode` is absent if that is not known. */
export function adviceOnBundling(file: string, isForNode: boolean | undefined): string | undefined {
  const { folder: from = "", name = "" } = packageOf(file) ?? {};
  const library = libraryOf(name);
  if (!library || library.own || !(isForNode ?? !library.isPortable) || bundled.has(library.name)) return undefined;
  bundled.add(library.name);
  // No instrumentation reaches into a bundle.
  const setting = { started: new Map(), installed: [], from };
  const finding = judge(name, setting);
  if (finding?.verdict.is !== "lacking" && finding?.verdict.is !== "unknown") return undefined;
  return `${library.part ?? name} cannot be traced inside a bundle: ${cureFor(finding, true, true)} ${orSilence([library.name])}`;
}
