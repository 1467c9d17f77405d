// Holds records as the bytes in which they will be sent, and puts requests together from them.
import { resource } from "../config/resource.js";
import { perSettings, settings } from "../config/settings.js";
import type { Scope } from "../record/types.js";
import type { Batch } from "../sinks/queue-types.js";
import { encodeResource, encodeScope, sized } from "./encode.js";
import { varintSize, Writer } from "./writer.js";

export interface EncodedBatch extends Batch {
  data: Uint8Array;
  /** Where each record starts in `data`, and where the last one ends. */
  offsets: Uint32Array;
  /** For each record, its place in `scopes`. */
  scopeOf: Uint32Array;
  scopes: Uint8Array[];
}

const encodedResource = perSettings(() => encodeResource(resource()));

/** The most that a tag and a length take. */
const FRAME_BYTES = 6;
const IDLE_CAPACITY = 64 * 1024;

export class BatchStore {
  /** The open batch. The caller writes a record here, and then either keeps or discards it. */
  readonly writer = new Writer();
  readonly #mostInBatch: number;
  readonly #sealed: EncodedBatch[] = [];
  #offsets = [0];
  #scopeOf: number[] = [];
  #scopes: Uint8Array[] = [];
  #scopeBytes = 0;
  #places = new Map<unknown, number>();
  #lastScope: Scope | undefined;
  #lastPlace = 0;

  constructor(mostInBatch: number) {
    this.#mostInBatch = mostInBatch;
  }

  /** Where the records that were kept end. */
  get kept(): number {
    return this.#offsets[this.#scopeOf.length] as number;
  }

  discard(): void {
    this.writer.length = this.kept;
  }

  keep(scope: Scope): void {
    let place = this.#placeOf(scope);
    const size = this.writer.length + this.#scopeBytes + encodedResource().length + FRAME_BYTES;
    const count = this.#scopeOf.length;
    if (count >= this.#mostInBatch || (count > 0 && size > settings().limits.requestBytes)) {
      this.#seal();
      place = this.#placeOf(scope);
    }
    this.#scopeOf.push(place);
    this.#offsets.push(this.writer.length);
  }

  #placeOf(scope: Scope): number {
    if (scope === this.#lastScope) return this.#lastPlace;
    // Each logger has a scope object of its own, but loggers of one name belong together.
    const { name, version = "", schemaUrl = "", attributes } = scope;
    const key = attributes ? scope : version || schemaUrl ? JSON.stringify([name, version, schemaUrl]) : name;
    let place = this.#places.get(key);
    if (place === undefined) {
      const encoded = encodeScope(scope);
      place = this.#scopes.push(encoded) - 1;
      this.#scopeBytes += encoded.length + FRAME_BYTES;
      this.#places.set(key, place);
    }
    this.#lastScope = scope;
    this.#lastPlace = place;
    return place;
  }

  /** Closes the batch. A record that is written but not yet kept moves to the next one. */
  #seal(): void {
    const { writer, kept } = this;
    this.#sealed.push({
      count: this.#scopeOf.length,
      bytes: kept,
      data: writer.buffer.slice(0, kept),
      offsets: new Uint32Array(this.#offsets),
      scopeOf: new Uint32Array(this.#scopeOf),
      scopes: this.#scopes,
    });
    writer.buffer.copyWithin(0, kept, writer.length);
    writer.length -= kept;
    // The room that a burst needed is given back once the burst is over.
    if (writer.length === 0 && writer.buffer.length > IDLE_CAPACITY && kept < IDLE_CAPACITY / 2)
      writer.resize(IDLE_CAPACITY);
    this.#offsets = [0];
    this.#scopeOf = [];
    this.#scopes = [];
    this.#scopeBytes = 0;
    this.#places.clear();
    this.#lastScope = undefined;
  }

  take(): EncodedBatch | undefined {
    if (this.#sealed.length === 0 && this.#scopeOf.length > 0) this.#seal();
    return this.#sealed.shift();
  }
}

export function splitBatch(batch: EncodedBatch): EncodedBatch[] {
  const part = (from: number, to: number): EncodedBatch => ({
    ...batch,
    count: to - from,
    bytes: (batch.offsets[to] as number) - (batch.offsets[from] as number),
    offsets: batch.offsets.subarray(from, to + 1),
    scopeOf: batch.scopeOf.subarray(from, to),
  });
  const half = batch.count >> 1;
  return [part(0, half), part(half, batch.count)];
}

/** An export request. Traces and logs have the same field numbers around their records. */
export function toRequest({ data, offsets, scopeOf, scopes, count }: EncodedBatch): Uint8Array {
  // Neighbours of one scope are copied in one piece.
  const groups = new Map<number, { pieces: Uint8Array[]; size: number }>();
  for (let from = 0, to = 1; to <= count; to++) {
    const place = scopeOf[from] as number;
    if (to < count && scopeOf[to] === place) continue;
    const scope = scopes[place] as Uint8Array;
    const group = groups.get(place) ?? { pieces: [scope], size: scope.length };
    const piece = data.subarray(offsets[from], offsets[to]);
    group.pieces.push(piece);
    group.size += piece.length;
    groups.set(place, group);
    from = to;
  }

  const head = encodedResource();
  let size = head.length;
  for (const group of groups.values()) size += 1 + varintSize(group.size) + group.size;
  const out = new Writer(size + 32);
  out.uint(sized(1), size);
  out.raw(head);
  for (const group of groups.values()) {
    out.uint(sized(2), group.size);
    for (const piece of group.pieces) out.raw(piece);
  }
  return out.written();
}
