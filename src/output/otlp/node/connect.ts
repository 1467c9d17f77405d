// The Node side of `#transport`.
import type { MessagePort } from "node:worker_threads";
import { startTimer } from "#platform";
import type { Outcome } from "../../delivery/queue-types.js";
import type { Connection, Target } from "../types.js";
import { EXIT_WORKER } from "./exit-worker.generated.js";
import type { ExitRequest } from "./exit-worker.js";
import { createSender } from "./sender.js";

let port: MessagePort | undefined;
let isWorkerUp = false;
let lastId = 0;
const waiting = new Map<number, (outcome: Outcome) => void>();

function startWorker(): MessagePort {
  const { Worker, MessageChannel } = process.getBuiltinModule("node:worker_threads");
  const { port1, port2 } = new MessageChannel();
  // Without the host's flags, or the worker would load its preloads again.
  const env = { ...process.env, NODE_OPTIONS: "" };
  new Worker(EXIT_WORKER, { eval: true, execArgv: [], env, workerData: port2, transferList: [port2] }).unref();
  return port1;
}

function poll(): { isStarting: boolean } {
  const { receiveMessageOnPort } = process.getBuiltinModule("node:worker_threads");
  for (let next = port && receiveMessageOnPort(port); port && next; next = receiveMessageOnPort(port)) {
    isWorkerUp = true;
    if (next.message === "up") continue;
    const { id, outcome } = next.message as { id: number; outcome: Outcome };
    waiting.get(id)?.(outcome);
    waiting.delete(id);
  }
  return { isStarting: !isWorkerUp };
}

const STALL_CHECK_MS = 200;
const PENDING_IO = /Connect|Write/;
const NO_WORK = /Connect|Write|^(Pipe|TTY)Wrap$/;

/**
 * Even on an unreferenced socket, a connect or a write that cannot finish keeps the process alive, and so keeps
 * the exit's deadline from starting. True if that seems to be all that is left.
 */
function holdsProcess(): boolean {
  const resources = process.getActiveResourcesInfo?.() ?? [];
  return resources.some((each) => PENDING_IO.test(each)) && resources.every((each) => NO_WORK.test(each));
}

export function connect(target: Target): Connection {
  const sender = createSender(target);
  let letGo = false;

  return {
    close: sender.close,

    async send(request, headers, outer) {
      const controller = new AbortController();
      outer.onabort = () => controller.abort(outer.reason);
      const check = () => {
        letGo = holdsProcess();
        if (letGo) controller.abort(new Error("no answer"));
        else cancel = startTimer(check, STALL_CHECK_MS);
      };
      // A program that waits on stdin looks idle too, so the next attempt is not aborted.
      let cancel = letGo ? undefined : startTimer(check, STALL_CHECK_MS);
      letGo = false;
      const outcome = await sender.send(request, headers, controller.signal);
      cancel?.();
      return outcome;
    },

    atExit: {
      poll,
      send(request, headers, done) {
        port ??= startWorker();
        waiting.set(++lastId, done);
        port.postMessage({ id: lastId, target, request, headers } satisfies ExitRequest);
      },
    },
  };
}
