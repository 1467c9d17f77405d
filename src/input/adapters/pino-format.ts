// A message's `%s` and its kin, as pino fills them in.
import { settings } from "../../core/config/settings.js";
import { textOf } from "../../core/record/errors.js";
import { Snapshot } from "../../core/record/snapshot.js";

/** An object is redacted before it becomes text. */
function asJson(value: unknown): string {
  const copy = new Snapshot(settings().policy).value(value);
  return typeof copy === "string" ? JSON.stringify(copy) : textOf(copy);
}

const hasOwnText = (value: unknown): boolean =>
  Array.isArray(value)
    ? value.every(hasOwnText)
    : Object(value).toString !== Object.prototype.toString || Object(value) !== value;

/** Where pino would write `[object Object]`, or fail, the content is of more use. */
function asText(value: unknown): string {
  try {
    return hasOwnText(value) ? String(value) : asJson(value);
  } catch {
    return asJson(value);
  }
}

/** Nothing if the placeholder is to stay. */
function filled(kind: string, value: unknown): string | undefined {
  if (kind === "s") return asText(value);
  if ("dfi".includes(kind)) {
    const number = typeof value === "symbol" ? Number.NaN : Number(value);
    return value === undefined || value === null ? undefined : String(kind === "i" ? Math.floor(number) : number);
  }
  if (!"joO".includes(kind) || value === undefined) return undefined;
  if (typeof value === "function") return value.name || "<anonymous>";
  return typeof value === "string" ? `'${value}'` : asJson(value);
}

/** Also gives the values that the message does not show. As in pino, any other `%` uses one up too. */
export function formatted(message: string, values: unknown[]): [text: string, unused: unknown[]] {
  if (values.length === 0) return [message, values];
  const unused: unknown[] = [];
  let next = 0;
  const text = message.replace(/%(.)/gs, (whole, kind: string) => {
    if (kind === "%") return kind;
    if (next >= values.length) return whole;
    const value = values[next++];
    const shown = filled(kind, value);
    if (shown === undefined && value !== undefined && value !== null) unused.push(value);
    return shown ?? whole;
  });
  return [text, [...unused, ...values.slice(next)]];
}
