// `spanlog view`: joins the sources (a port, a command, files) to the store, and the store to the terminal.

import { once } from "node:events";
import { createReadStream, fstatSync, statSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { basename } from "node:path";
import { painter } from "../format/console.js";
import { reasonOf } from "../helpers/text.js";
import { terminal } from "../runtime/terminal.js";
import { usesColor } from "../sinks/console.js";
import { Failure, type ViewArguments } from "./arguments.js";
import { runCommand } from "./child.js";
import { readEntries } from "./files.js";
import { plural } from "./model.js";
import { print, say } from "./output.js";
import { startPrinter } from "./printer.js";
import { createViewServer } from "./server.js";
import { readSpool } from "./spool.js";
import { Store } from "./store.js";

const LEAST_WIDTH = 30;

const canvas = () => ({
  width: Math.min(
    Math.max(process.stdout.columns || Math.floor(Number(process.env.COLUMNS)) || 100, LEAST_WIDTH),
    1000,
  ),
  paint: painter(usesColor(terminal("stdout"))),
});

async function listen(store: Store, { host, port, allowedOrigins }: ViewArguments): Promise<string> {
  const server = createViewServer(store, host, allowedOrigins);
  await once(server.listen(port, host), "listening").catch((error) => {
    if (error.code !== "EADDRINUSE") throw new Failure(`cannot listen on ${host}:${port}: ${reasonOf(error)}`);
    throw new Failure(
      `port ${port} is taken, perhaps by a collector or another viewer. Stop that, or choose another with --port ` +
        "(0 takes a free one) and set OTEL_EXPORTER_OTLP_ENDPOINT to match.",
    );
  });
  const bound = server.address() as AddressInfo;
  const isEverywhere = bound.address === "0.0.0.0" || bound.address === "::";
  const address = isEverywhere ? "127.0.0.1" : bound.address;
  const url = `http://${address.includes(":") ? `[${address}]` : address}:${bound.port}`;
  print(`spanlog view is at ${url}, for OTLP/HTTP and for your browser. It stores nothing.\n`);
  if (!/^(127\.|::1$)/.test(bound.address)) say("anyone who can reach this address can read what it holds");
  return url;
}

/** A shell's `|` or `<`. A program that starts the viewer often leaves it a socket that it never writes to. */
async function hasInput(): Promise<boolean> {
  const stats = fstatSync(0);
  if (!stats.isSocket()) return stats.isFIFO() || stats.isFile();
  await once(process.stdin, "readable", { signal: AbortSignal.timeout(300) }).catch(() => {});
  return process.stdin.readableLength > 0;
}

/** A file that cannot be read does not stop the others. */
async function readFiles(files: string[], store: Store): Promise<{ notes: string[]; failed: boolean }> {
  const notes: string[] = [];
  let failed = false;
  for (const file of files) {
    const name = file === "-" ? "standard input" : file;
    let found = 0;
    try {
      if (file !== "-" && statSync(file).isDirectory()) {
        const damaged = await readSpool(file, (entries) => {
          found += entries.length;
          store.add(entries);
        });
        if (damaged > 0) notes.push(`${name}: skipped ${plural(damaged, "damaged record")}`);
        if (found === 0) notes.push(`${name}: a folder is read as a spool, and this one holds nothing to deliver`);
        continue;
      }
      const source = files.length > 1 ? basename(file).replace(/\.\w+$/, "") : "";
      const input = file === "-" ? process.stdin : createReadStream(file);
      const { skipped, hasBadBytes } = await readEntries(input, source, (entries) => {
        found += entries.length;
        store.add(entries);
      });
      if (skipped > 0) notes.push(`${name}: skipped ${plural(skipped, "line")} that held no OTLP JSON or spanlog JSON`);
      if (hasBadBytes) notes.push(`${name}: some bytes are neither UTF-8 nor UTF-16, and are shown as \ufffd`);
      if (found === 0) notes.push(`${name}: no spans or logs; spanlog writes them with LOG_FORMAT=json TRACE=1`);
      failed ||= found === 0 && skipped > 0;
    } catch (error) {
      const hint = /^\w+$/.test(file) ? "; to run a command, put -- in front of it" : "";
      notes.push(`cannot read ${name}: ${reasonOf(error)}${hint}`);
      failed = true;
    }
  }
  return { notes, failed };
}

/** Resolves to the exit code. */
export async function view(args: ViewArguments): Promise<number> {
  const { command, keep } = args;
  const takesInput = args.files.length === 0 && command.length === 0 && !args.hasAddress && (await hasInput());
  const files = takesInput ? ["-"] : args.files;
  const isListening = keep || command.length > 0 || files.length === 0;
  const store = new Store(args.memoryBytes);
  const printRest = startPrinter(store, canvas, print, isListening || files.includes("-"));
  const url = isListening ? await listen(store, args) : "";
  const stopped = () => Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);

  const { notes, failed } = await readFiles(files, store);
  printRest();
  for (const note of notes) say(note);
  let result = { code: failed ? 1 : 0, wasSignalled: false };
  if (command.length > 0) {
    result = await runCommand(command, url).catch((error) => {
      throw new Failure(`cannot run ${command[0]}: ${error.code === "ENOENT" ? "not found" : reasonOf(error)}`, 127);
    });
    printRest();
    if (store.groups.size + store.dropped === 0)
      say(
        "the command sent nothing; does it use spanlog, and was it killed before a flush? Try --import spanlog/register",
      );
  }
  const isDone = files.length + command.length > 0;
  if (result.wasSignalled || (isDone && !keep)) return result.code;
  const stop = stopped();
  if (isDone) print(`\nThe page stays up at ${url} until Ctrl-C.\n`);
  await stop;
  printRest();
  return result.code;
}
