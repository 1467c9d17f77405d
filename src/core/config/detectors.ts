// Runs resource detectors, each once. An attribute that comes late changes the settings, and so the resource.
import { monotonic, startTimer } from "#platform";
import { reasonOf } from "../helpers/text.js";
import type { Fields } from "../record/types.js";
import { runtime } from "../runtime/runtime.js";
import { warn, warnOnce } from "../runtime/warn.js";
import { hasMethods } from "./check.js";
import type { Detector } from "./options.js";
import { settingsChanged } from "./settings.js";

/** How long after its start a detector may hold up an export. */
const PATIENCE_MS = 3000;
const POLL_MS = 10;

export interface Detected {
  attributes: Fields;
  schemaUrl?: string | undefined;
  /** How many promises are open. */
  pending: number;
  patientUntil: number;
}

const warnOfFailure = (error: unknown): void => warn("detector", `a resource detector failed: ${reasonOf(error)}`);

function run(detector: Detector): Detected {
  const found: Detected = { attributes: {}, pending: 0, patientUntil: monotonic() + PATIENCE_MS };
  // Noted first, since a detector that logs asks for the resource.
  runtime.config.detections.set(detector, found);

  function whenKnown<T>(value: T, use: (value: T) => void): void {
    if (typeof (value as PromiseLike<T> | undefined)?.then !== "function") {
      use(value);
      return;
    }
    found.pending++;
    void Promise.resolve(value)
      .then(use)
      .catch(warnOfFailure)
      .then(() => {
        found.pending--;
        settingsChanged();
      });
  }

  try {
    whenKnown(detector.detect(), (resource) => {
      found.schemaUrl = typeof resource.schemaUrl === "string" ? resource.schemaUrl : undefined;
      for (const [key, given] of attributesIn(resource))
        whenKnown(given, (value) => (found.attributes[key] ??= value ?? undefined));
    });
  } catch (error) {
    warnOfFailure(error);
  }
  return found;
}

export const isOfficialResource = (value: unknown): value is { getRawAttributes(): [string, unknown][] } =>
  hasMethods(value, "getRawAttributes");

/** Where an official `Resource` lists a key twice, the first entry wins. */
const attributesIn = (resource: ReturnType<Detector["detect"]>): [string, unknown][] =>
  isOfficialResource(resource) ? resource.getRawAttributes() : Object.entries(resource.attributes ?? {});

/** Starts those that have not run. A later one wins over an earlier. */
export function detected(): Detected[] {
  const { options, detections, givenResource } = runtime.config;
  return [...(options.detectors ?? runtime.installed?.detectors() ?? []), ...givenResource].map(
    (detector) => detections.get(detector) ?? run(detector),
  );
}

/** An exit does not wait for a detector. */
export function isDetecting(): boolean {
  const waiting = detected().filter(({ pending }) => pending > 0);
  if (waiting.length === 0 || !["unwatched", "running"].includes(runtime.exit.phase)) return false;
  if (waiting.some(({ patientUntil }) => monotonic() < patientUntil)) return true;
  warnOnce(
    `a resource detector has not finished in ${PATIENCE_MS} ms, so records go without its attributes until it does`,
  );
  return false;
}

export async function whenDetected(): Promise<void> {
  while (isDetecting()) await new Promise<void>((resolve) => startTimer(resolve, POLL_MS));
}
