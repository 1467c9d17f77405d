import { openTerminal } from "#platform";
import type { Terminal } from "../platform/types.js";
import { runtime } from "./runtime.js";

export function terminal(name: "stdout" | "stderr"): Terminal {
  runtime.terminals[name] ??= openTerminal(
    name,
    () => terminal("stderr"),
    () => runtime.losses.uncounted++,
  );
  return runtime.terminals[name];
}
