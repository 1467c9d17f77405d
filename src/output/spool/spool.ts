// A spool as one sink's signal sees it: opened at first need, and given up at the exit or to the sink that follows.
import { startTimer } from "#platform";
import { settingsChanged } from "../../core/config/settings.js";
import { text } from "../../core/config/variables.js";
import { reasonOf } from "../../core/helpers/text.js";
import { watchForExit } from "../../core/pipeline/exit.js";
import { routes } from "../../core/pipeline/routes.js";
import { isLoaderThread } from "../../core/platform/node-threads.js";
import { runtime } from "../../core/runtime/runtime.js";
import { warn, warnOnce } from "../../core/runtime/warn.js";
import type { Outlet, Spool } from "../otlp/types.js";
import { resolve } from "./disk.js";
import { Usage } from "./folder.js";
import { startTenancy } from "./tenancy.js";

interface Tenant {
  root: string;
  outlet: Outlet;
  usage: Usage;
  isInUse: boolean;
  leave(): void;
}

const spools = runtime.spools as Set<Tenant>;

export function openSpool(folder: string, outlet: Outlet): Spool {
  const root = resolve(folder);
  const tenant: Tenant = { root, outlet, usage: new Usage(root), isInUse: true, leave };
  /** Null once it has been refused. */
  let tenancy: ReturnType<typeof startTenancy> | null | undefined;
  let cancelStart: (() => void) | undefined;

  const warnOfFailure = (error: unknown) =>
    warn(
      `spool ${root}`,
      `cannot write to the spool ${root}, so export goes on from memory: ${reasonOf(error)}`,
      Infinity,
    );

  function leave(): void {
    cancelStart?.();
    spools.delete(tenant);
    runtime.exit.last.delete(leave);
    tenancy?.end();
    tenancy = undefined;
  }

  function enter(): typeof tenancy {
    for (const other of spools) {
      if (other.root !== root) continue;
      tenant.usage = other.usage;
      if (other.outlet.signal !== outlet.signal) continue;
      if (!other.isInUse) other.leave();
      else if (outlet.recipient === undefined || other.outlet.recipient !== outlet.recipient) {
        // An heir could not tell whose records are for which.
        warnOnce(`the spool ${root} is another sink's, so this one exports from memory; give each its own folder`);
        return null;
      }
    }
    try {
      const started = startTenancy(root, tenant.usage, outlet, warnOfFailure);
      spools.add(tenant);
      runtime.exit.last.add(leave);
      watchForExit();
      return started;
    } catch (error) {
      warnOfFailure(error);
      return null;
    }
  }

  function entered(): typeof tenancy {
    if (tenancy === undefined && tenant.isInUse) tenancy = enter();
    return tenancy;
  }

  return {
    add: (encode, record, extra) => entered()?.add(encode, record, extra) ?? false,
    started: (record) => entered()?.started(record),
    ended: (spanId) => tenancy?.ended(spanId),
    flush: async (timeout) => (await entered()?.flush(timeout)) ?? true,
    close: leave,
    setInUse(isInUse) {
      tenant.isInUse = isInUse;
      if (!isInUse) return tenancy?.forgetOpenSpans();
      // The sink that had the folder may have gone.
      tenancy ??= undefined;
      // Even a process that makes no record sends what the dead have left.
      cancelStart ??= startTimer(entered, 0, true);
    },
  };
}

/** The exporter that the environment asks for is made at the first record, which an idle server may never have. */
export function inheritSoon(): void {
  if (!text("SPANLOG_SPOOL") || isLoaderThread()) return;
  startTimer(
    () => {
      routes();
      // A `.env` file may yet be loaded.
      settingsChanged();
    },
    0,
    true,
  );
}
