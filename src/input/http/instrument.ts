import type { Span } from "@opentelemetry/api";
import { runtime } from "../../core/runtime/runtime.js";
import { checkHttpOptions, type HttpOptions } from "./options.js";

/** Sets the options, and installs the hooks unless they are there. Returns the function that undoes both. */
export function instrument(options: HttpOptions, install: () => (() => void)[]): () => void {
  checkHttpOptions(options);
  runtime.http.options = { ...options };
  if (runtime.http.undo) return runtime.http.undo;
  const undoers = install();
  const undo = () => {
    if (runtime.http.undo !== undo) return;
    for (const each of undoers) each();
    runtime.http.options = {};
    runtime.http.undo = undefined;
  };
  runtime.http.undo = undo;
  return undo;
}

/** Answers other instrumentations that ask for a span. The first finder to give one wins. */
export function shareSpans(...finders: NonNullable<typeof runtime.http.spanFor>[]): () => void {
  runtime.http.spanFor = (scope, options, context) => {
    let span: Span | undefined;
    for (const find of finders) span ??= find(scope, options, context);
    return span;
  };
  return () => {
    runtime.http.spanFor = undefined;
  };
}
