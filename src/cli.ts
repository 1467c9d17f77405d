#!/usr/bin/env node
import { VERSION } from "./generated/version.js";
import { sinksChanged } from "./pipeline/routes.js";
import { runtime } from "./runtime/runtime.js";
import { Failure, HELP, readArguments } from "./view/arguments.js";
import { print, say } from "./view/output.js";
import { send } from "./view/send.js";
import { view } from "./view/view.js";

// NODE_OPTIONS may have had spanlog trace this process too, as well as the command that it was meant for.
runtime.http.undo?.();
runtime.sinks.added = [];
runtime.automaticExport.replacements.add(() => true);
sinksChanged();

try {
  const args = readArguments(process.argv.slice(2));
  if (typeof args === "string") print(args === "help" ? HELP : `${VERSION}\n`);
  else process.exit(await ("folder" in args ? send(args) : view(args)));
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  say(error.message);
  process.exit(error.exitCode);
}
