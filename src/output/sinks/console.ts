import { readVariable } from "#platform";
import { checkOptions, FORMAT_NAMES, oneOf } from "../../core/config/check.js";
import { isBridge } from "../../core/config/namespaces.js";
import { perSettings } from "../../core/config/settings.js";
import { choice, text } from "../../core/config/variables.js";
import type { Sink } from "../../core/pipeline/sink.js";
import { identityOf, withInternals } from "../../core/pipeline/sink-internals.js";
import type { Terminal } from "../../core/platform/types.js";
import { terminal } from "../../core/runtime/terminal.js";
import { formatLine } from "../format/formats.js";
import { type LineOptions, lineChecks, lineSink } from "./lines.js";

export interface ConsoleOptions extends LineOptions {
  /** `"stderr"` leaves stdout to a command-line tool's own output. */
  stream?: "stdout" | "stderr" | undefined;
}

export function usesColor(output: Terminal): boolean {
  const forced = readVariable("FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  return output.color && !readVariable("NO_COLOR");
}

export function createConsoleSink(own: ConsoleOptions): Sink {
  const style = perSettings(({ options, limits }) => {
    const output = terminal(own.stream ?? "stdout");
    const chosen = own.format ?? options.format;
    const log =
      chosen ?? choice("LOG_FORMAT", FORMAT_NAMES) ?? (text("NODE_ENV") === "production" ? "json" : "console");
    const span = chosen ?? choice("TRACE_FORMAT", FORMAT_NAMES) ?? log;
    return { output, log, span, color: usesColor(output), patience: limits.exitDelay };
  });
  return lineSink(own, (record) => {
    if (record.scope.version !== undefined && isBridge(record.name)) return;
    const { output, log, span, color, patience } = style();
    output.write(
      formatLine(record.type === "log" ? log : span, record, color),
      patience,
      record.type === "log" ? record.severity : undefined,
    );
  });
}

/** Writes each record as it is made. This is the default sink. */
export function consoleSink(options: ConsoleOptions = {}): Sink {
  checkOptions("consoleSink", options, { ...lineChecks(), stream: oneOf("stdout", "stderr") });
  return withInternals(createConsoleSink({ ...options }), { identity: identityOf("console", options) });
}
