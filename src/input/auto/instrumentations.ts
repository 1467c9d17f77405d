// Chooses among the app's official instrumentations, and starts them.
import { splitList, text } from "../../core/config/variables.js";
import { apiGlobals, hostProvider } from "../../core/runtime/api-globals.js";
import { warnOnce } from "../../core/runtime/warn.js";
import { tracerProvider } from "../opentelemetry/tracer.js";
import { starterFor } from "./on-demand.js";
import { type App, attempt, load, locate, manifestAbove, official } from "./packages.js";

const { isMainThread } = process.getBuiltinModule("node:worker_threads");

export const PREFIX = official("instrumentation-");
/** spanlog's HTTP tracing does their work. */
const BUILT_IN = ["http", "undici"];
/** As under the official flag. */
const OFF_IN_BUNDLE = ["fs", "host-metrics"];
/** In a worker, such as a transport of pino's, they would report as if they were the app. */
const MAIN_THREAD_ONLY = ["runtime-node", "host-metrics"];

/** A module that an instrumentation patches, with files inside it. */
export interface Patched {
  name: string;
  patch?(exports: unknown, version?: string): unknown;
  files?: Patched[];
}

interface Instrumentation {
  /** The definitions in use. The public method makes new ones. */
  _modules?: Patched[];
  getModuleDefinitions?(): Patched[];
  setTracerProvider?(provider: object): void;
  setMeterProvider?(provider: object): void;
}

export interface Started {
  file: string;
  patched: Patched[];
}

function namesIn(variable: "ENABLED" | "DISABLED"): string[] {
  const value = text(`OTEL_NODE_${variable}_INSTRUMENTATIONS`) ?? "";
  return splitList(value.toLowerCase()).map((name) => name.replace(PREFIX, ""));
}

/** By the end of a package's name, as the two variables have it. */
export function isWanted(name: string): boolean {
  const enabled = namesIn("ENABLED");
  return (enabled.length === 0 || enabled.includes(name)) && !namesIn("DISABLED").includes(name);
}

const shortNames = (packages: string[] = []): string[] =>
  packages.filter((name) => name.startsWith(PREFIX)).map((name) => name.slice(PREFIX.length));

/** A patch runs inside the app's own `require`, and may not fit the version of the library that it meets. */
function guard(name: string, patched: Patched): void {
  const { patch, files = [] } = patched;
  if (patch)
    patched.patch = (exports, version) => attempt(name, () => patch.call(patched, exports, version)) ?? exports;
  for (const file of files) guard(name, file);
}

function start(name: string, file: string): Started {
  const classes = Object.entries(load<Record<string, new () => Instrumentation>>(file)).filter(
    ([key, value]) => key.endsWith("Instrumentation") && typeof value === "function",
  );
  if (classes.length === 0) throw new Error("it exports no instrumentation");
  const patched = [...new Set(classes.map(([, Class]) => Class))].flatMap((Class) => {
    const instrumentation = new Class();
    for (const each of instrumentation._modules ?? []) guard(name, each);
    // The one for Lambda flushes the providers that it is given.
    instrumentation.setTracerProvider?.(hostProvider() ?? tracerProvider);
    const meters = apiGlobals()?.metrics;
    if (meters) instrumentation.setMeterProvider?.(meters);
    return instrumentation.getModuleDefinitions?.() ?? [];
  });
  return { file, patched };
}

/** Gives those that run now, and the names of all that the app has or asks for. */
export function startInstrumentations(app: App): { started: Started[]; installed: string[] } {
  const inBundle = shortNames(app.bundle ? manifestAbove(app.bundle)?.needed : []);
  const [needed, enabled] = [shortNames(app.needed), namesIn("ENABLED")];
  const own = [...needed, ...shortNames(app.optional)];
  const names = new Set([...own, ...inBundle, ...enabled]);
  const started: Started[] = [];
  const installed: string[] = [];
  const whenNeeded = starterFor(app.file, app.bundle ?? app.file);
  for (const name of names) {
    const isExpected = needed.includes(name) || enabled.includes(name);
    const isOff = !isExpected && app.bundle !== undefined && OFF_IN_BUNDLE.includes(name);
    if (isOff || BUILT_IN.includes(name) || !isWanted(name)) continue;
    if (!isMainThread && MAIN_THREAD_ONLY.includes(name)) continue;
    const run = (file: string | undefined) =>
      file && attempt(PREFIX + name, () => started.push(start(PREFIX + name, file)));
    const file = own.includes(name) || isExpected ? locate(PREFIX + name, app.file, app.bundle) : undefined;
    if (file) run(file);
    else if (inBundle.includes(name)) whenNeeded(name, () => run(locate(PREFIX + name, app.bundle)));
    else if (isExpected) warnOnce(`${PREFIX}${name} is asked for, but is not installed`);
    else continue;
    installed.push(name);
  }
  return { started, installed };
}
