// A thread shows that it lives by listening on a socket in the spool. The kernel closes that however the process ends,
// so no clock is needed, and on Linux no pid, which in a container is always 1.
import { untraced } from "../../core/context/active.js";
import { newSpanId } from "../../core/record/ids.js";
import * as disk from "./disk.js";

/** A socket's address may be about 104 bytes, and Node cuts a longer one short without a word. */
const LONGEST_ADDRESS = 100;
const IS_WINDOWS = process.platform === "win32";

/** On macOS and the BSDs a socket also refuses while its backlog is full, as that of a paused process comes to be. */
const NEEDS_PID = !IS_WINDOWS && process.platform !== "linux";
const PID_DIGITS = 6;

/** Sixteen hexadecimal digits. Where a refusal is no proof of death, the last are the pid. */
export const newOwnerId = (): string =>
  NEEDS_PID ? newSpanId().slice(PID_DIGITS) + process.pid.toString(16).padStart(PID_DIGITS, "0") : newSpanId();

function mayStillRun(owner: string): boolean {
  const pid = Number.parseInt(owner.slice(-PID_DIGITS), 16);
  // This process is not paused, so a thread of its own that refuses is dead.
  if (!NEEDS_PID || !pid || pid === process.pid) return false;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

export const socketName = (owner: string): string => `${owner}.sock`;

/** `use` must bind or connect before it returns. */
function withAddress<T>(root: string, name: string, use: (address: string) => T): T {
  if (IS_WINDOWS) return use(`\\\\.\\pipe\\${name}`);
  const address = disk.join(root, name);
  if (Buffer.byteLength(address) <= LONGEST_ADDRESS) return use(address);
  if (process.platform !== "linux") throw new Error("its path is too long for a socket");
  const folder = disk.openSync(root, "r");
  try {
    return use(`/proc/self/fd/${folder}/${name}`);
  } finally {
    disk.closeSync(folder);
  }
}

/** Returns the function that ends it. */
export function announce(root: string, owner: string): () => void {
  const server = process.getBuiltinModule("node:net").createServer((socket) => socket.destroy());
  // It gets its name only once it listens, so that one which refuses is surely dead.
  const [name, first] = [socketName(owner), IS_WINDOWS ? socketName(owner) : `${owner}.new`];
  // Without `exclusive`, a cluster's primary would listen in its worker's place.
  withAddress(root, first, (path) => untraced(() => server.on("error", () => {}).listen({ path, exclusive: true })));
  if (!server.unref().listening) throw new Error("no socket can be made there");
  const end = () => {
    server.close();
    disk.remove(disk.join(root, name));
  };
  try {
    if (IS_WINDOWS) return end;
    disk.chmodSync(disk.join(root, first), 0o600);
    disk.renameSync(disk.join(root, first), disk.join(root, name));
    return end;
  } catch (error) {
    end();
    throw error;
  }
}

/** An announcement that `renew` makes again if its socket has been deleted, as by a cleaner of old files. */
export function keepAnnounced(root: string, owner: string): { renew(): void; withdraw(): void } {
  let end = () => {};
  function begin(): void {
    disk.mkdirSync(root, { recursive: true, mode: 0o700 });
    disk.accessSync(root, disk.constants.W_OK);
    end = announce(root, owner);
  }
  begin();
  return {
    renew() {
      if (IS_WINDOWS || disk.lstatSync(disk.join(root, socketName(owner)), { throwIfNoEntry: false })) return;
      end();
      begin();
    },
    withdraw: () => end(),
  };
}

/** An owner counts as alive unless it is surely dead, so that its records are not sent twice. */
export function isAlive(root: string, owner: string): Promise<boolean> {
  const { connect } = process.getBuiltinModule("node:net");
  return new Promise((resolve) => {
    const socket = withAddress(root, socketName(owner), (path) => untraced(() => connect(path)));
    socket.on("connect", () => resolve(Boolean(socket.destroy())));
    socket.on("error", ({ code }: NodeJS.ErrnoException) =>
      resolve(code === "ECONNREFUSED" ? mayStillRun(owner) : code !== "ENOENT"),
    );
  });
}
