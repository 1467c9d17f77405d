// `spanlog send`.

import { reasonOf } from "../core/helpers/text.js";
import { runtime } from "../core/runtime/runtime.js";
import { countOf } from "../output/delivery/stats.js";
import { accessSync, constants } from "../output/spool/disk.js";
import { ownersIn } from "../output/spool/folder.js";
import { deliver } from "../output/spool/send.js";
import { Failure, type SendArguments } from "./arguments.js";
import { print, say, showProgress } from "./output.js";

const SIGNALS = ["spans", "logs"] as const;

const both = (key: "exported" | "dropped"): string =>
  SIGNALS.map((signal) => countOf(runtime.counts[signal][key], signal)).join(" and ");

function checkWritable(folder: string): void {
  try {
    accessSync(folder, constants.W_OK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Error(`it is read-only (${code}), and what is sent must be deleted there; send a copy of it`);
  }
}

/** Resolves to the exit code. */
export async function send({ folder, endpoint }: SendArguments): Promise<number> {
  let deliveries: ReturnType<typeof deliver>[];
  try {
    ownersIn(folder);
    checkWritable(folder);
    deliveries = SIGNALS.map((signal) => deliver(folder, signal, endpoint));
  } catch (error) {
    throw new Failure(`cannot use the spool ${folder}: ${reasonOf(error)}`);
  }
  const backlog = () => deliveries.reduce((sum, each) => sum + each.backlog(), 0);
  const endProgress = showProgress(() => `sent ${both("exported")}; ${(backlog() / 2 ** 20).toFixed(1)} MiB to go`);
  const reasons = (await Promise.all(deliveries.map(({ done }) => done))).filter((reason) => reason !== undefined);
  endProgress();

  const { spans, logs } = runtime.counts;
  const hasLost = spans.dropped + logs.dropped + runtime.losses.uncounted > 0;
  print(`sent ${both("exported")}${hasLost ? `; lost ${both("dropped")}` : ""}\n`);
  for (const reason of reasons) say(`the rest stays in the spool: ${reason}`);
  if (reasons.length === 0 && ownersIn(folder).some(({ folders }) => folders.length > 0))
    say("some files are left: those of a process that still runs, or another user's");
  return reasons.length > 0 || hasLost ? 1 : 0;
}
