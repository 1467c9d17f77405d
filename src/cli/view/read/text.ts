// Bytes as lines of text, as people really have them: gzipped or not, in UTF-8 or UTF-16, with any line ending.
import { createGunzip } from "node:zlib";
import { encodingOf, reasonOf } from "../../../core/helpers/text.js";

type Bytes = AsyncIterable<Uint8Array>;

/** Enough to tell a file's kind. */
const HEAD_BYTES = 4;
/** gzip packs a thousand to one at most, so this much unpacks to 16 MiB at most. */
const PACKED_BYTES = 16 * 1024;
const OTHER_PACKERS: Record<string, string> = {
  "504b0304": "zip",
  "28b52ffd": "zstd",
  fd377a58: "xz",
  "425a6839": "bzip2",
};

/** The same bytes, of which the first chunk has the whole head. */
async function* withHead(input: Bytes): AsyncGenerator<Uint8Array> {
  let head: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of input) {
    if (head === undefined) yield chunk;
    else {
      head = Buffer.concat([head, chunk]);
      if (head.length < HEAD_BYTES) continue;
      yield head;
      head = undefined;
    }
  }
  if (head?.length) yield head;
}

/** Not by a pipe, which at an error would throw away what it had unpacked. */
function createUnpacker() {
  const gunzip = createGunzip({ chunkSize: 64 * 1024 });
  const unpacked: Buffer[] = [];
  let [done, failure] = [() => {}, undefined as unknown];
  gunzip.on("data", (chunk) => unpacked.push(chunk)).on("error", (error) => (failure = error));
  const closed = new Promise<void>((resolve) => gunzip.on("close", resolve)).then(() => done());
  return async function* unpack(bytes?: Uint8Array): AsyncGenerator<Uint8Array> {
    if (bytes === undefined) await (gunzip.end() && closed);
    else if (!gunzip.closed) {
      // After an error, only the closing says that a write is over.
      await new Promise<void>((resolve) => {
        done = resolve;
        gunzip.write(bytes, () => resolve());
      });
    }
    yield* unpacked.splice(0);
    if (failure) throw new Error(`its gzip is cut short or damaged (${reasonOf(failure)})`);
  };
}

async function* unpacked(input: Bytes): AsyncGenerator<Uint8Array> {
  let unpack: ReturnType<typeof createUnpacker> | null | undefined;
  for await (const chunk of withHead(input)) {
    if (unpack === undefined) {
      const magic = Buffer.from(chunk.subarray(0, HEAD_BYTES)).toString("hex");
      if (OTHER_PACKERS[magic])
        throw new Error(`it is packed with ${OTHER_PACKERS[magic]}, and only gzip is read; unpack it first`);
      unpack = magic.startsWith("1f8b") ? createUnpacker() : null;
    }
    if (unpack === null) yield chunk;
    else for (let at = 0; at < chunk.length; at += PACKED_BYTES) yield* unpack(chunk.subarray(at, at + PACKED_BYTES));
  }
  if (unpack) yield* unpack();
}

function decoderFor(head: Uint8Array, onBadBytes: () => void): (bytes: Uint8Array) => string {
  const lenient = new TextDecoder(encodingOf(head));
  let strict: TextDecoder | undefined = new TextDecoder(encodingOf(head), { fatal: true });
  return (bytes) => {
    try {
      strict?.decode(bytes, { stream: true });
    } catch {
      strict = undefined;
      onBadBytes();
    }
    return lenient.decode(bytes, { stream: true });
  };
}

/** A line of more than `longest` characters comes out cut, a little beyond that. */
export async function* linesOf(input: Bytes, longest: number, onBadBytes: () => void): AsyncGenerator<string[]> {
  let decode: ReturnType<typeof decoderFor> | undefined;
  let [unfinished, endedInReturn] = ["", false];
  for await (const bytes of withHead(unpacked(input))) {
    decode ??= decoderFor(bytes, onBadBytes);
    const decoded = decode(bytes);
    const text: string = endedInReturn && decoded.startsWith("\n") ? decoded.slice(1) : decoded;
    if (decoded !== "") endedInReturn = decoded.endsWith("\r");
    const lines = text.includes("\r") ? text.split(/\r\n?|\n/) : text.split("\n");
    lines[0] = unfinished.length > longest ? unfinished : unfinished + lines[0];
    unfinished = lines.pop() as string;
    if (lines.length > 0) yield lines;
  }
  yield [unfinished];
}
