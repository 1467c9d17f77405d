// Writes lines to stdout or stderr. Node's own streams drop what a full pipe has not taken when the process exits,
// and throw when the reader goes away, so this writes to the descriptor and keeps its own backlog.
import { linesIn } from "../helpers/text.js";
import { descriptorWriter } from "./node-descriptor.js";
import { monotonic, sleepSync, startTimer } from "./node-time.js";
import type { Terminal } from "./types.js";

const BACKLOG_BYTES = 64 * 1024 * 1024;
const RETRY_MS = 2;

type StreamName = "stdout" | "stderr";

export function openTerminal(name: StreamName, stderr: () => Terminal, noteLoss: () => void): Terminal {
  const stream = process[name];
  const fd = name === "stdout" ? 1 : 2;
  // Node's own write turns text into what a Windows console expects.
  const needsStream = process.platform === "win32" && stream.isTTY;
  const writeOut = descriptorWriter(fd, Boolean(stream.isTTY));
  let backlog: Buffer[] = [];
  let next = 0;
  let backlogBytes = 0;
  let closed = false;
  let retrying = false;
  let watchingExit = false;
  let lastProgress = 0;
  let patience = 0;
  let lost = 0;
  let isFailing = false;

  function drop(data: string | Buffer, why: string): void {
    const isFirst = lost === 0;
    noteLoss();
    lost += linesIn(data);
    if (!isFirst) return;
    watchExit();
    complain(why);
  }

  /** How many bytes the descriptor took. A line that is dropped counts as taken. */
  function put(data: string | Buffer, bytes: number): number {
    const written = writeOut(data, bytes);
    isFailing = typeof written === "object";
    if (typeof written === "number") return written;
    if (written === "closed") closed = true;
    else drop(data, `cannot write to ${name} (${written.failure}); lines are dropped until it recovers`);
    return bytes;
  }

  function tellOfLoss(opening: string): void {
    const message = `spanlog: ${opening} ${lost} ${lost === 1 ? "line was" : "lines were"} dropped\n`;
    lost = 0;
    stderr().write(message, patience);
  }

  /** Writes what fits now. True when nothing is left. */
  function drain(): boolean {
    for (let line = backlog[next]; line && !closed; line = backlog[next]) {
      const written = put(line, line.length);
      if (written === 0) return false;
      lastProgress = monotonic();
      backlogBytes -= written;
      if (written < line.length) backlog[next] = line.subarray(written);
      else if (++next > 1024 && next * 2 > backlog.length) [backlog, next] = [backlog.slice(next), 0];
    }
    [backlog, next, backlogBytes] = [[], 0, 0];
    return true;
  }

  /** Blocks until `enough`, for as long as the reader keeps reading. */
  function drainUntil(enough: () => boolean): boolean {
    while (!drain() && !enough()) {
      if (monotonic() - lastProgress > patience) return false;
      sleepSync(RETRY_MS);
    }
    return true;
  }

  function drainAtExit(): void {
    if (!drainUntil(() => false)) {
      const unread = backlog.slice(next).reduce((sum, data) => sum + linesIn(data), 0);
      complain(`${name} is not being read; ${unread} lines were lost at exit`);
      closed = true;
    }
  }

  function watchExit(): void {
    if (watchingExit) return;
    watchingExit = true;
    process.on("exit", () => {
      lastProgress = monotonic();
      drainAtExit();
      if (lost > 0) tellOfLoss(`${name} could not be written, and`);
    });
  }

  function retryLater(): void {
    watchExit();
    if (retrying) return;
    retrying = true;
    const retry = () => {
      retrying = false;
      if (stream.writableLength > 0 || !drain()) retryLater();
    };
    // Like Node's own streams, unwritten output keeps the process alive.
    startTimer(retry, Math.min(RETRY_MS + (monotonic() - lastProgress) / 4, 100), true);
  }

  function complain(message: string): void {
    if (name === "stdout") stderr().write(`spanlog: ${message}\n`, patience);
  }

  function write(text: string, stalledLimit: number): void {
    if (closed) return;
    // Whoever replaced `write` (a test, a progress bar) expects to see the output.
    if (needsStream || Object.hasOwn(stream, "write")) return void stream.write(text);
    patience = stalledLimit;

    // The host's own unwritten output may end in half a line. (A worker's stream is a channel, with no descriptor.)
    const mustQueue = backlogBytes > 0 || (stream.writableLength > 0 && stream.fd === fd);
    const bytes = Buffer.byteLength(text);
    const written = mustQueue ? 0 : put(text, bytes);
    if (written === bytes) {
      if (lost > 0 && !isFailing) tellOfLoss(`${name} can be written again, but`);
      return;
    }

    if (backlogBytes === 0) lastProgress = monotonic();
    if (backlogBytes > BACKLOG_BYTES && !drainUntil(() => backlogBytes <= BACKLOG_BYTES)) {
      drop(text, `${name} is not being read; lines are dropped until it is`);
      return;
    }
    const rest = Buffer.from(text).subarray(written);
    backlog.push(rest);
    backlogBytes += rest.length;
    if ((process as { _exiting?: boolean })._exiting) drainAtExit();
    else if (written === 0 || !drainUntil(() => false)) retryLater();
  }

  return { color: Boolean(stream.isTTY) && process.env.TERM !== "dumb", write };
}
