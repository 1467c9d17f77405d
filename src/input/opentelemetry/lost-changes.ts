// Some members of the span that a processor gets are copies. A change to one goes no further, so it gives a warning.

import { warnOnce } from "../../core/runtime/warn.js";
import { contentOf } from "./readable.js";

const CURES: Record<string, string> = {
  resource: "use configure({ resource })",
  events: "use span.addEvent, or change the list in onEnd",
  links: "use span.addLink, or change the list in onEnd",
};

export function warnOfLostChange(member: string): void {
  const cure = CURES[member] ? `: ${CURES[member]}` : "";
  warnOnce(`a processor changed a span's ${member}, but spanlog does not keep that change${cure}`);
}

/** Gives a function that warns if the member has changed since. */
export function checkFor(member: string, read: () => unknown): () => void {
  const before = contentOf(read());
  return () => {
    if (contentOf(read()) !== before) warnOfLostChange(member);
  };
}

/** Those of the processor's call that is running. */
let checks: (() => void)[] | undefined;

/** Has a copy checked when the processor that asked for it returns. */
export function watched<Copy>(member: string, copy: Copy): Copy {
  if (typeof copy === "object") checks?.push(checkFor(member, () => copy));
  return copy;
}

export function watchingCopies(call: () => void): void {
  const outer = checks;
  checks = [];
  try {
    call();
    for (const check of checks) check();
  } finally {
    checks = outer;
  }
}
