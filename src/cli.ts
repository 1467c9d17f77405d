#!/usr/bin/env node
import { VERSION } from "./generated/version.js";
import { Failure, HELP, readArguments } from "./view/arguments.js";
import { print, say } from "./view/output.js";
import { send } from "./view/send.js";
import { view } from "./view/view.js";

try {
  const args = readArguments(process.argv.slice(2));
  if (typeof args === "string") print(args === "help" ? HELP : `${VERSION}\n`);
  else process.exit(await ("folder" in args ? send(args) : view(args)));
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  say(error.message);
  process.exit(error.exitCode);
}
