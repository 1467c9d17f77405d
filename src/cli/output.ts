// What the command writes to the terminal.
import { printable } from "../core/helpers/text.js";
import { terminal } from "../core/runtime/terminal.js";

const PATIENCE_MS = 3_600_000;
const PROGRESS_MS = 200;

let isProgressShown = false;

function clearProgress(): void {
  if (isProgressShown) terminal("stderr").write("\r\x1b[K", PATIENCE_MS);
  isProgressShown = false;
}

export function print(text: string): void {
  clearProgress();
  terminal("stdout").write(text, PATIENCE_MS);
}

export function printAside(text: string): void {
  clearProgress();
  terminal("stderr").write(text, PATIENCE_MS);
}

export const say = (message: string): void => printAside(`spanlog: ${printable(message)}\n`);

/** On a terminal, keeps one line up to date. Returns the function that removes it. */
export function showProgress(describe: () => string): () => void {
  if (!process.stderr.isTTY) return () => {};
  const timer = setInterval(() => {
    const line = printable(describe()).slice(0, (process.stderr.columns || 80) - 1);
    terminal("stderr").write(`\r${line}\x1b[K`, PATIENCE_MS);
    isProgressShown = true;
  }, PROGRESS_MS);
  return () => {
    clearInterval(timer);
    clearProgress();
  };
}
