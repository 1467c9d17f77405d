// Reads the text of a sampled stack.

/** The first two frames are the probe, and the expression that called it. */
export const framesIn = (stack: unknown): string[] => (String(stack).match(/^\s*at .*/gm) ?? []).slice(2);

/** The thread is waiting in a call of Node's, and may use no CPU. */
export const isWaiting = (frames: string[]): boolean =>
  frames.slice(0, 4).some((frame) => /\wSync .*\(node:|at Atomics\.wait /.test(frame));

export const isLoadingModules = (frames: string[]): boolean =>
  frames.some((frame) => frame.includes("node:internal/modules/") && !frame.includes("at async "));

/** The innermost frame that is not Node's, the language's own, or that of the instrumentations' hook on `require`. */
export function placeOf(frames: string[]): { name: string | undefined; file: string; line: number } | undefined {
  for (const frame of frames) {
    const [, name, file, line] = /^\s*at (?:async )?(?:(.*?) \()?(.*):(\d+):\d+\)?$/.exec(frame) ?? [];
    if (file && !/^node:|require-in-the-middle/.test(file)) return { name, file, line: Number(line) };
  }
  return undefined;
}

/** The share of a stretch for which the thread must have had the CPU. With less, a debugger has paused it. */
export const leastCpuShare = (hasInspector: boolean): number => (hasInspector ? 0.6 : 0.1);
