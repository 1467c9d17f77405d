// A library's error carries the call's values, in its members and often in its message. A span gets neither.
import { errorParts, errorType, isError } from "../../core/record/errors.js";
import { callErrorType } from "../http/conventions.js";
import type { Call, Failure, Library } from "./library.js";

/** A quoted text; or else the first sign of a value: a lone quote, a bracket, a number, or what follows "value:". */
const MAY_BE_VALUE =
  /(?<!\w)(["'`])([^"'`\n]{0,200})\1(?!\w)|(?<!\w)'|["`{[(]|(?<![\w.])-?\d|(?<=\b(?:value:|found:?) )/g;

/** Servers do not escape what they quote, so the message ends at the first such text that is no name in `known`. */
export function withoutValues(message: string, known: string): string {
  const names = new Set(known.toLowerCase().match(/[\p{L}\w$]+/gu));
  for (const { index, 2: quoted } of message.matchAll(MAY_BE_VALUE)) {
    const isName = quoted
      ?.toLowerCase()
      .split(".")
      .every((part) => names.has(part));
    if (!isName) return `${message.slice(0, index)}?`;
  }
  return message;
}

export const appFailure = (error: unknown): Failure => ({ error, attributes: { "error.type": errorType(error) } });

export function libraryFailure(thrown: unknown, { attributes }: Call, library: Library): Failure {
  const { type, message, stack } = errorParts(isError(thrown) ? thrown : new Error(String(thrown)));
  const frames = stack.replace(message, "").match(/^\s+at .*/gm) ?? [];
  const members: Record<string, unknown> = Object(thrown);
  const code = library.statusOf?.(members)?.toString();
  // A system error names only an address.
  const told = members.syscall ? message : withoutValues(message, Object.values(attributes).join(" "));
  const shown = library.isFreeText?.(members) ? (code ?? type) : told;
  return {
    error: { type, message: shown, stack: [`${type}: ${shown}`, ...frames].join("\n") },
    attributes: {
      "db.response.status_code": code,
      "error.type": code ?? (library.system ? callErrorType(thrown) : errorType(thrown)),
    },
  };
}
