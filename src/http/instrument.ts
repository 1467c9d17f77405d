import { checkHttpOptions, type HttpOptions, tracing } from "./options.js";

/** Sets the options, and installs the hooks unless they are there. Returns the function that undoes both. */
export function instrument(options: HttpOptions, install: () => (() => void)[]): () => void {
  checkHttpOptions(options);
  tracing.options = { ...options };
  if (tracing.undo) return tracing.undo;
  const undoers = install();
  const undo = () => {
    if (tracing.undo !== undo) return;
    for (const each of undoers) each();
    tracing.options = {};
    tracing.undo = undefined;
  };
  tracing.undo = undo;
  return undo;
}
