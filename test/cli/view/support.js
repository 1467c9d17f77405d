import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { Flaws, readEntries } from "../../../src/cli/view/read/entries.js";
import { readRequest } from "../../../src/cli/view/read/otlp.js";
import { ROOT } from "../../support/child.js";

export const SAMPLES = join(ROOT, "test/fixtures/viewer");
export const sample = (name) => readFileSync(join(SAMPLES, name), "utf8");
export const entriesOf = (...requests) => requests.flatMap((json) => [...readRequest(JSON.parse(json))]);

/** All that a file's bytes give. `notes` says what was skipped. */
export async function readAll(chunks, longest) {
  const [entries, flaws] = [[], new Flaws()];
  for await (const more of readEntries(Readable.from(chunks.map((chunk) => Buffer.from(chunk))), "", flaws, longest))
    entries.push(...more);
  return {
    entries,
    notes: flaws.describe(),
    skipped: [...flaws.skips.values()].reduce((sum, { count }) => sum + count, 0),
    hasBadBytes: flaws.hasBadBytes,
  };
}
