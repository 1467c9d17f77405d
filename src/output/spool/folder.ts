// The names in a spool. For each signal, a thread is an _owner_, with a socket and a folder of numbered files for each
// _writer_: itself, and dead ones whose folders it has taken by renaming them. Only one rename can succeed.
//
//   spanlog1-spans-OWNER.sock
//   spanlog1-spans-OWNER-WRITER/00000001.spool
import { monotonic } from "#platform";
import { settings } from "../../core/config/settings.js";
import type { Signal } from "../../core/runtime/runtime.js";
import { warnOnce } from "../../core/runtime/warn.js";
import { accessSync, constants, join, lstatSync, readdirSync, remove, renameSync, tolerating } from "./disk.js";
import { VERSION } from "./format.js";
import { isAlive, newOwnerId, socketName } from "./liveness.js";

const NAME = new RegExp(`^(spanlog${VERSION}-(spans|logs)-[\\da-f]{16})(?:\\.sock|-([\\da-f]{16}))$`);

export const newOwner = (signal: Signal): string => `spanlog${VERSION}-${signal}-${newOwnerId()}`;
export const ownFolder = (root: string, owner: string): string => join(root, `${owner}-${owner.slice(-16)}`);
export const fileName = (number: number): string => `${String(number).padStart(8, "0")}.spool`;

export interface Owner {
  name: string;
  signal: Signal;
  folders: string[];
}

export function ownersIn(root: string): Owner[] {
  const owners = new Map<string, Owner>();
  for (const entry of readdirSync(root, { withFileTypes: true })) {
    const [, name, signal, writer] = NAME.exec(entry.name) ?? [];
    if (Number(/^spanlog(\d+)-/.exec(entry.name)?.[1]) > VERSION)
      warnOnce(`${root} holds files of a later version of spanlog, which are left alone`);
    if (name === undefined || !(writer ? entry.isDirectory() : entry.isSocket())) continue;
    const owner = owners.get(name) ?? { name, signal: signal as Signal, folders: [] };
    owners.set(name, owner);
    if (writer) owner.folders.push(join(root, entry.name));
  }
  return [...owners.values()];
}

/** Oldest first. */
export function filesIn(folder: string): { path: string; size: number }[] {
  const names = (tolerating(() => readdirSync(folder)) ?? []).filter((name) => /^\d{8,}\.spool$/.test(name));
  return names
    .sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10))
    .flatMap((name) => {
      const stats = tolerating(() => lstatSync(join(folder, name)));
      return stats?.isFile() ? { path: join(folder, name), size: stats.size } : [];
    });
}

function take(root: string, folder: string, self: string): string {
  // Another user's files stay for that user.
  accessSync(folder, constants.R_OK | constants.W_OK);
  const taken = join(root, `${self}-${folder.slice(-16)}`);
  renameSync(folder, taken);
  return taken;
}

/** Takes the folders of dead owners. A folder is made after its owner's socket, so listing first cannot mistake a new one. */
export async function takeOver(root: string, signal: Signal, self: string, isWanted: () => boolean): Promise<string[]> {
  const others = ownersIn(root).filter((owner) => owner.signal === signal && owner.name !== self);
  const lives = await Promise.all(others.map(({ name }) => isAlive(root, name)));
  return others.flatMap(({ name, folders }, index) => {
    if (lives[index] || !isWanted()) return [];
    if (tolerating(() => lstatSync(join(root, socketName(name))).isSocket())) remove(join(root, socketName(name)));
    return folders.flatMap((folder) => tolerating(() => take(root, folder, self)) ?? []);
  });
}

const RECHECK_MS = 250;

/** The bytes in a spool: those of all processes when it was last measured, and this thread's changes since. */
export class Usage {
  readonly bytes = { spans: 0, logs: 0 };
  readonly #root: string;
  #measuredAt = 0;

  constructor(root: string) {
    this.#root = root;
  }

  measure(): void {
    this.#measuredAt = monotonic();
    this.bytes.spans = this.bytes.logs = 0;
    for (const { signal, folders } of tolerating(() => ownersIn(this.#root)) ?? [])
      for (const { size } of folders.flatMap(filesIn)) this.bytes[signal] += size;
  }

  #fits(signal: Signal, more: number): boolean {
    const { spoolBytes } = settings().limits;
    const { bytes } = this;
    // One signal's outage must not shut the other out.
    return bytes.spans + bytes.logs + more <= spoolBytes && bytes[signal] + more <= (spoolBytes * 15) / 16;
  }

  hasRoom(signal: Signal, more: number): boolean {
    if (this.#fits(signal, more)) return true;
    if (monotonic() - this.#measuredAt > RECHECK_MS) this.measure();
    return this.#fits(signal, more);
  }
}
