// Node's file functions, taken before an instrumentation can wrap them and make spans of the spool's own work.
export const {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  ftruncateSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmdirSync,
  unlinkSync,
  writeSync,
} = process.getBuiltinModule("node:fs");
export const { join, resolve } = process.getBuiltinModule("node:path");

/** For a step whose failure costs at most a duplicate or a leftover file. */
export function tolerating<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

/** The process is out of descriptors or memory, so the file may be readable later. */
export const isPassing = (error: unknown): boolean =>
  ["EMFILE", "ENFILE", "ENOMEM"].includes((error as NodeJS.ErrnoException).code ?? "");

export const remove = (path: string): void => tolerating(() => unlinkSync(path));
/** Only if it is empty, since someone else may have put a file there. */
export const removeFolder = (path: string): void => tolerating(() => rmdirSync(path));

export function withFile<T>(path: string, flags: "r" | "r+", use: (file: number) => T): T {
  const file = openSync(path, flags);
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

/** Writes over bytes that are there already, which also works on a full disk. */
export function overwrite(path: string, at: number, bytes: Uint8Array): void {
  tolerating(() => withFile(path, "r+", (file) => writeSync(file, bytes, 0, bytes.length, at)));
}
