#!/usr/bin/env node
import { VERSION } from "../core/helpers/version.generated.js";
import { sinksChanged } from "../core/pipeline/routes.js";
import { runtime } from "../core/runtime/runtime.js";
import { Failure, HELP, readArguments } from "./arguments.js";
import { print, say } from "./output.js";
import { send } from "./send.js";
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
