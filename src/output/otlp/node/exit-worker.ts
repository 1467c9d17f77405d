// The thread that sends while the main one, whose event loop has stopped, waits. The build turns this file and all
// that it imports into one string, so that it also runs from a bundle with no node_modules.
import type { MessagePort } from "node:worker_threads";
import type { Connection, HeaderValues, Target } from "../types.js";
import { createSender } from "./sender.js";

export interface ExitRequest {
  id: number;
  target: Target;
  request: Uint8Array;
  headers: HeaderValues;
}

const port: MessagePort = process.getBuiltinModule("node:worker_threads").workerData;
const senders = new Map<string, Connection>();

port.on("message", async ({ id, target, request, headers }: ExitRequest) => {
  const key = JSON.stringify(target);
  const sender = senders.get(key) ?? createSender(target);
  senders.set(key, sender);
  const signal = AbortSignal.timeout(Math.ceil(Math.min(target.timeout, 2 ** 31 - 1)));
  port.postMessage({ id, outcome: await sender.send(request, headers, signal) });
});
port.postMessage("up");
