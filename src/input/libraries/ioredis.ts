// ioredis publishes a command when it writes it, which is not always in its caller's context.
import type { Library } from "./library.js";
import { isConnectionWork } from "./listen.js";
import { type Command, redisCall, redisStatus } from "./redis.js";

const { executionAsyncResource } = process.getBuiltinModule("node:async_hooks");

const HANDSHAKE = /^(auth|client|hello|info|readonly|select)$/i;

/** A message names no client, so all clients of such a server count. */
const autoPipelined = new Set<string>();

/** That option sends several requests' commands in one's context, from an immediate that is given the client. */
function isAutoPipelined({ serverAddress, serverPort }: Command): boolean {
  const { _argv: given } = executionAsyncResource() as { _argv?: { options?: { enableAutoPipelining?: boolean } }[] };
  if (given?.[0]?.options?.enableAutoPipelining) autoPipelined.add(`${serverAddress}:${serverPort}`);
  return autoPipelined.size > 0 && autoPipelined.has(`${serverAddress}:${serverPort}`);
}

export const ioredis: Library = {
  name: "ioredis",
  system: "redis",
  statusOf: redisStatus,
  operations: [
    {
      channel: "ioredis:command",
      describe: (message: Command) =>
        isConnectionWork() && HANDSHAKE.test(message.command)
          ? undefined
          : redisCall(message, message.args.length, isAutoPipelined(message)),
    },
    // Commands that wait for the connection are written in its context.
    { channel: "ioredis:connect", inside: "connection" },
  ],
};
