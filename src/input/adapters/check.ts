import { hasMethods } from "../../core/config/check.js";

export function checkLogger(call: string, log: unknown): void {
  if (hasMethods(log, "logger", "child", "enabled")) return;
  throw new TypeError(`${call}: the argument must be a spanlog logger, as in ${call}(createLogger("app"))`);
}
