// Reads what a spool has not delivered, and changes nothing.
import { readFile } from "node:fs/promises";
import { toRequest } from "../otlp/batches.js";
import { decodeRequest } from "../otlp/schema.js";
import { Writer } from "../otlp/writer.js";
import { leftContents } from "../spool/contents.js";
import { ownersIn } from "../spool/folder.js";
import { leftFiles } from "../spool/heir.js";
import { isAlive } from "../spool/presence.js";
import type { Entry } from "./model.js";
import { readRequest } from "./otlp-json.js";

const BOUNDS = { mostInBatch: 2000, mostBytes: 1024 * 1024 };

/** Hands the entries to `take`, and gives the number of damaged records. */
export async function readSpool(root: string, take: (entries: Entry[]) => void): Promise<number> {
  let damaged = 0;
  for (const { name, signal, folders } of ownersIn(root)) {
    const lives = await isAlive(root, name);
    for (const { path, folder, isLast } of folders.flatMap(leftFiles)) {
      // An owner that lives may also hold the folders of the dead.
      const hasDied = isLast && signal === "spans" && !(lives && folder.endsWith(name.slice(-16)));
      const file = await readFile(path).catch((error) =>
        error.code === "ENOENT" ? Buffer.of() : Promise.reject(error),
      );
      const contents = leftContents(file, hasDied, BOUNDS);
      damaged += contents.damaged;
      for (const batch of contents.batches)
        take(readRequest(decodeRequest(signal, toRequest(batch, new Writer()))).entries);
    }
  }
  return damaged;
}
