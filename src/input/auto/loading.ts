// Watches which libraries the app really loads, and warns of those that go untraced.
import { isOwnWork } from "../../core/context/active.js";
import { packageOf } from "../../core/helpers/names.js";
import { guarded } from "../../core/runtime/warn.js";
import { hasChannels, isWanted, LIBRARIES, libraryOf } from "../libraries/list.js";
import { handedOver } from "../libraries/wrap.js";
import { advise, warnOfUnreached } from "./advice.js";
import type { Instrumentations } from "./instrumentations.js";
import { type App, locate } from "./packages.js";
import { type Finding, judge } from "./verdict.js";

const fs = process.getBuiltinModule("node:fs");

/** Gives the function to tell of each file that loads. */
export function watchLoading(app: App, instrumentations: Instrumentations): (file: string) => void {
  const seen = new Set<string>();
  const waiting: [name: string, from: string][] = [];
  const judgeAll = guarded("judging the app's libraries", () => {
    const findings = waiting
      .splice(0)
      .flatMap(([name, from]): Finding | [] => judge(name, { ...instrumentations, from }) ?? []);
    advise(findings, app);
  });
  return (file) => {
    const found = packageOf(file);
    if (found === undefined || seen.has(found.folder) || isOwnWork()) return;
    seen.add(found.folder);
    // Those that load together get one warning, and their instrumentations have started by then.
    if (waiting.push([found.name, file]) === 1) process.nextTick(judgeAll);
  };
}

const needingHandOver = () =>
  LIBRARIES.filter((each) => each.signature && !hasChannels(each) && isWanted(each.name) && !handedOver.has(each.name));

/** No hook sees a library that was loaded before spanlog. */
export function warnOfEarlyLoads(app: App): void {
  const { cache } = process.getBuiltinModule("node:module").createRequire(app.file);
  // Node lists what an ES module imports before any of it runs.
  const files = Object.keys(cache).filter((file) => cache[file]?.loaded);
  const loaded = new Set(files.map((file) => packageOf(file)?.name));
  for (const library of needingHandOver())
    if (loaded.has(library.name)) warnOfUnreached(library, "it was loaded before spanlog/auto", "load that first");
}

/** Bun and Deno show no loading, so there the app's manifest stands in for it. */
export function judgeWithoutHooks(app: App, instrumentations: Instrumentations): void {
  const findings = app.needed.flatMap((name) => judge(name, { ...instrumentations, from: app.file }) ?? []);
  advise(findings, app);
  for (const library of needingHandOver())
    if (findings.some((each) => libraryOf(each.name) === library && each.verdict.is === "own"))
      warnOfUnreached(library, "this runtime has no load hooks", "bundle it with spanlog/plugin");
}

/** No library is smaller. */
const LEAST_BUNDLE_BYTES = 30_000;

/** A bundle that was built without the plug-in holds a library's texts, but not its line. */
export function searchBundle(): void {
  const [, given] = process.argv;
  const entry = given && process.getBuiltinModule("node:path").isAbsolute(given) ? locate(given, given) : undefined;
  if (!entry || packageOf(entry) || fs.statSync(entry).size < LEAST_BUNDLE_BYTES) return;
  const source = fs.readFileSync(entry, "latin1");
  for (const library of needingHandOver()) {
    const line = new RegExp(`push\\(\\[\\s*["'\`]${Object.keys(library.handOvers ?? {})[0]}["'\`]`);
    if (library.signature?.test(source) && !line.test(source))
      warnOfUnreached(library, "it is inside this bundle", "build that with spanlog/plugin");
  }
}
