// Delivers a spool by hand.

import type { Signal } from "../../core/runtime/runtime.js";
import { scheduleFromEnvironment } from "../delivery/schedule.js";
import { growthOf, toRequest } from "../otlp/batches.js";
import { otlpDestination } from "../otlp/destination.js";
import { resolveTarget } from "../otlp/target.js";
import type { SpoolTarget } from "../otlp/types.js";
import { boundsFor } from "./disk-queue.js";
import { newOwner } from "./folder.js";
import { announce } from "./liveness.js";
import { createRecovery } from "./recovery.js";

/** So many failures in a row end it. */
const MOST_TRIES = 3;
/** So does a collector that asks for a longer pause than this. */
const LONGEST_PAUSE_MS = 10_000;
const ROUND_MS = 100;

export interface Delivery {
  /** Bytes that are still to go. */
  backlog(): number;
  /** Resolves to the reason, if some had to stay. */
  done: Promise<string | undefined>;
}

export function deliver(root: string, signal: Signal, endpoint: string | undefined): Delivery {
  const target = resolveTarget(signal, { endpoint });
  let failure = { tries: 0, reason: "" };

  /** Only a refusal of the records themselves deletes them: not even a back end that seems not to take this signal. */
  const connect: SpoolTarget["connect"] = () => {
    const destination = otlpDestination(target, toRequest);
    const send: typeof destination.send = (batch, done, abort) => {
      destination.send(
        batch,
        (given) => {
          const stays =
            given.kind === "retry" || given.kind === "unsupported" || (given.kind === "refused" && given.isOfRoute);
          failure = stays
            ? { tries: failure.tries + 1, reason: `${destination.name}: ${given.reason}` }
            : { tries: 0, reason: "" };
          const pause = given.kind === "retry" ? (given.after ?? 0) : 0;
          if (pause > LONGEST_PAUSE_MS)
            failure = { tries: MOST_TRIES, reason: `${failure.reason}; it asks to wait ${Math.round(pause / 1000)} s` };
          done(stays ? { ...given, kind: "retry" } : given);
        },
        abort,
      );
    };
    return { ...destination, send };
  };
  const spoolTarget = { signal, schedule: scheduleFromEnvironment(signal), growth: growthOf(target), connect };
  const owner = newOwner(signal);
  const withdraw = announce(root, owner);
  const recovery = createRecovery(root, owner, spoolTarget, () => boundsFor(spoolTarget));

  async function run(): Promise<string | undefined> {
    await recovery.search();
    // The queue sends by itself.
    while (recovery.backlog() > 0 && failure.tries < MOST_TRIES) await new Promise((end) => setTimeout(end, ROUND_MS));
    recovery.close();
    withdraw();
    return recovery.backlog() > 0 ? failure.reason : undefined;
  }

  return { backlog: recovery.backlog, done: run() };
}
