// The OpenTelemetry logs API. Its types are written out, since API 1.9 has none.
import type { Context } from "@opentelemetry/api";
import { settings } from "../config/settings.js";
import { activeContext } from "../context/active.js";
import { OURS } from "../context/globals.js";
import { LogDraft } from "../logger/write.js";
import { warnOfMisuse } from "../platform/warn.js";
import { toEpoch } from "../record/clock.js";
import { INFO, levelOf, SILENT } from "../record/levels.js";
import type { Scope } from "../record/types.js";
import { lowestTaken } from "../sinks/pipeline.js";
import { scopeOf } from "./scope.js";

interface Emitted {
  eventName?: string;
  timestamp?: unknown;
  observedTimestamp?: unknown;
  severityNumber?: number;
  severityText?: string;
  body?: unknown;
  attributes?: unknown;
  exception?: unknown;
  context?: Context;
}

const validSeverity = (given: unknown): number =>
  typeof given === "number" && Number.isInteger(given) && given > 0 && given < SILENT ? given : 0;

function emit(scope: Scope, log: Emitted): void {
  const severity = validSeverity(log.severityNumber);
  const threshold = settings().threshold(scope.name);
  if ((severity || INFO) < lowestTaken(threshold)) return;

  const draft = new LogDraft(scope, levelOf(severity), severity, log.context ?? activeContext());
  const { record } = draft;
  draft.addFields(log.attributes);
  draft.setMessage(log.body);
  if (log.exception !== undefined) draft.setError(log.exception);
  if (log.eventName) record.eventName = draft.text(String(log.eventName));
  record.severityText = log.severityText ? draft.text(String(log.severityText)) : "";
  record.observedTime = toEpoch(log.observedTimestamp) ?? record.time;
  record.time = toEpoch(log.timestamp) ?? record.observedTime;
  draft.emit(threshold);
}

export const loggerProvider = {
  [OURS]: true,
  getLogger(name: string, version?: string, options?: object) {
    const scope = scopeOf(name, version, options);
    return {
      emit(log: Emitted): void {
        try {
          emit(scope, log);
        } catch (error) {
          warnOfMisuse("logger.emit", error);
        }
      },
      enabled: (options?: Emitted): boolean =>
        (validSeverity(options?.severityNumber) || INFO) >= lowestTaken(settings().threshold(scope.name)),
    };
  },
};
