// Sends what dead processes left, a file at a time, by a queue and a connection of its own.
import { monotonic } from "#platform";
import { reasonOf } from "../../core/helpers/text.js";
import { FLUSH_TIMEOUT } from "../../core/pipeline/flush.js";
import { runtime, type Signal } from "../../core/runtime/runtime.js";
import { warn } from "../../core/runtime/warn.js";
import { Queue } from "../delivery/queue.js";
import { countOf } from "../delivery/stats.js";
import { splitBatch } from "../otlp/batches.js";
import type { SpoolTarget } from "../otlp/types.js";
import { type Bounds, type Contents, leftContents } from "./contents.js";
import { isPassing, overwrite, readFileSync, remove, removeFolder } from "./disk.js";
import { filesIn, takeOver } from "./folder.js";
import { SENT_AT, sentMark } from "./format.js";

/** What recovery needs of the sink: the way to the collector. */
export type Route = Omit<SpoolTarget, "recipient" | "keepInMemory">;

export interface LeftFile {
  path: string;
  size: number;
  folder: string;
  /** Whether the spans that are open in it were open at its writer's end. */
  isLast: boolean;
}

/** A file is empty if its writer died just as it made it. */
export function leftFiles(folder: string): LeftFile[] {
  const files = filesIn(folder);
  const last = files.findLast(({ size }) => size > 0);
  return files.map((file) => ({ ...file, folder, isLast: file === last }));
}

export function warnOfDamage(root: string, count: number, signal: Signal): void {
  warn(
    `damage ${signal}`,
    `at least ${countOf(count, signal)} in the spool ${root} could not be read back: torn or damaged`,
  );
}

/** A refusal that is no fault of the records, such as that of a wrong token, is no reason to delete them. */
export function connectPatiently({ connect }: Route): ReturnType<SpoolTarget["connect"]> {
  const destination = connect();
  return {
    ...destination,
    send(batch, done, signal) {
      destination.send(
        batch,
        (outcome) => done(outcome.kind === "refused" && outcome.isOfRoute ? { ...outcome, kind: "retry" } : outcome),
        signal,
      );
    },
  };
}

export function createRecovery(root: string, owner: string, target: Route, bounds: () => Bounds) {
  const { signal } = target;
  const files: LeftFile[] = [];
  let current: Contents | undefined;
  let searching: Promise<void> | undefined;
  let isClosed = false;
  const destination = connectPatiently(target);
  const store = { hasRoom: () => true, settled };
  const take = () => current?.batches.shift();
  const queue = new Queue(signal, { ...destination, take, split: splitBatch, store }, { ...target.schedule, delay: 0 });

  function finishFile(isDelivered: boolean): void {
    const { path, folder } = files.shift() as LeftFile;
    if (isDelivered) remove(path);
    if (files[0]?.folder !== folder) removeFolder(folder);
    current = undefined;
  }

  function load(): void {
    for (let file = files[0]; file && !current; file = files[0]) {
      try {
        current = leftContents(readFileSync(file.path), file.isLast && signal === "spans", bounds());
      } catch (error) {
        // The next search comes back here.
        if (isPassing(error)) return;
        runtime.losses.uncounted++;
        warn("spool file", `cannot read ${file.path}, which is left alone: ${reasonOf(error)}`);
        finishFile(false);
        continue;
      }
      runtime.counts[signal].dropped += current.damaged;
      if (current.damaged > 0) warnOfDamage(root, current.damaged, signal);
      for (const { count, bytes } of current.batches) queue.add(count, bytes);
      if (current.ends.length === 0) finishFile(true);
    }
  }

  function settled(count: number): void {
    const offset = current?.ends.splice(0, count).at(-1) ?? 0;
    if (current?.ends.length) overwrite((files[0] as LeftFile).path, SENT_AT, sentMark(offset));
    else finishFile(true);
    load();
  }

  async function look(): Promise<void> {
    // A spool that cannot be listed cannot be written either, and that has its warning.
    for (const folder of await takeOver(root, signal, owner, () => !isClosed).catch(() => [])) {
      const left = leftFiles(folder);
      if (left.length === 0) removeFolder(folder);
      for (const file of left) files.push(file);
    }
    searching = undefined;
    load();
  }

  return {
    /** Takes over from those that have died since the last time. */
    search(): Promise<void> {
      searching ??= look();
      return searching;
    },
    /** The bytes of the files that are not yet finished. */
    backlog: (): number => files.reduce((sum, { size }) => sum + size, 0),

    async flush(timeout = FLUSH_TIMEOUT): Promise<boolean> {
      const deadline = monotonic() + timeout;
      await searching;
      let isWhole = true;
      // Each round ends with the next file loaded, unless the time is up or the queue has given up.
      for (let before = -1; files.length > 0 && files.length !== before && monotonic() <= deadline; ) {
        before = files.length;
        isWhole = (await queue.flush(Math.max(deadline - monotonic(), 0))) && isWhole;
      }
      return isWhole && files.length === 0;
    },

    close(): void {
      isClosed = true;
      queue.close();
      destination.close();
    },
  };
}
