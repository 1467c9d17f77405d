// Writes to stdout's or stderr's descriptor, and keeps its lines whole when a write fails, as on a full disk.

const { fstatSync, writeSync } = process.getBuiltinModule("node:fs");

const NEWLINE = 10;

/** The files that end in a part of a line. stdout and stderr are often the same one. */
const torn = new Set<string>();

function identityOf(fd: number): { name: string; isEmpty: boolean } {
  const stats = fstatSync(fd);
  return { name: `${stats.dev}:${stats.ino}`, isEmpty: stats.isFile() && stats.size === 0 };
}

/** How many bytes were taken; or that the reader has gone; or the code of a failure that has cost the line. */
export type Written = number | "closed" | { failure: string };

export function descriptorWriter(fd: number, isTerminal: boolean): (data: string | Buffer, bytes: number) => Written {
  let isMidLine = false;

  function endTornLine(): void {
    const { name, isEmpty } = identityOf(fd);
    if (torn.has(name) && !isEmpty) writeSync(fd, "\n");
    torn.delete(name);
  }

  return (data, bytes) => {
    try {
      if (torn.size > 0) endTornLine();
      const written = writeSync(fd, data as string);
      if (written > 0) isMidLine = written < bytes && Buffer.from(data)[written - 1] !== NEWLINE;
      return written;
    } catch (error) {
      const { code = "" } = error as NodeJS.ErrnoException;
      if (code === "EAGAIN" || code === "EINTR") return 0;
      if (["EPIPE", "EBADF", "ECONNRESET"].includes(code) || (code === "EIO" && isTerminal)) return "closed";
      if (isMidLine) torn.add(identityOf(fd).name);
      isMidLine = false;
      return { failure: code };
    }
  };
}
