/** `module.register` runs hooks on a thread of their own, which loads what `--require` names too. */
export function isLoaderThread(): boolean {
  const threads = process.getBuiltinModule("node:worker_threads");
  return Reflect.get(threads, "isInternalThread") ?? !(threads.isMainThread || threads.parentPort);
}
