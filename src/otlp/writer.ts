// Writes protobuf straight into one growing buffer. `npm run bench -- encoder` compares it with protobufjs.

const TWO_32 = 2 ** 32;
/** Up to here a loop over the characters beats the call into the runtime's encoder. */
const SHORT_STRING = 48;

const utf8 = new TextEncoder();

export const varintSize = (value: number): number => (value < 128 ? 1 : 1 + varintSize(Math.floor(value / 128)));

/** Each method takes the field's whole tag: its number times 8, plus its wire type. */
export class Writer {
  buffer: Uint8Array;
  length = 0;
  private view: DataView;

  constructor(capacity = 4096) {
    this.buffer = new Uint8Array(capacity);
    this.view = new DataView(this.buffer.buffer);
  }

  private reserve(bytes: number): void {
    if (this.length + bytes > this.buffer.length) this.resize(Math.max(this.buffer.length * 2, this.length + bytes));
  }

  resize(capacity: number): void {
    const old = this.buffer.subarray(0, this.length);
    this.buffer = new Uint8Array(capacity);
    this.buffer.set(old);
    this.view = new DataView(this.buffer.buffer);
  }

  /** For whole numbers from 0 to 2^53. */
  private varint(value: number): void {
    const { buffer } = this;
    let at = this.length;
    let rest = value;
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128)) buffer[at++] = (rest % 128) | 128;
    for (; rest > 127; rest >>>= 7) buffer[at++] = rest | 128;
    buffer[at++] = rest;
    this.length = at;
  }

  uint(tag: number, value: number): void {
    this.reserve(11);
    this.buffer[this.length++] = tag;
    this.varint(value);
  }

  int64(tag: number, value: bigint): void {
    this.reserve(11);
    this.buffer[this.length++] = tag;
    let rest = BigInt.asUintN(64, value);
    for (; rest > 127n; rest >>= 7n) this.buffer[this.length++] = Number(rest & 127n) | 128;
    this.buffer[this.length++] = Number(rest);
  }

  double(tag: number, value: number): void {
    this.reserve(9);
    this.buffer[this.length] = tag;
    this.view.setFloat64(this.length + 1, value, true);
    this.length += 9;
  }

  fixed32(tag: number, value: number): void {
    this.reserve(6);
    this.varint(tag);
    this.view.setUint32(this.length, value, true);
    this.length += 4;
  }

  /** Epoch milliseconds as 64 bits of nanoseconds, exact to the microsecond, without the cost of a bigint. */
  time(tag: number, ms: number): void {
    this.reserve(9);
    const micros = Math.round(ms * 1000);
    const high = Math.floor(micros / TWO_32);
    const low = (micros - high * TWO_32) * 1000;
    const carry = Math.floor(low / TWO_32);
    this.buffer[this.length] = tag;
    this.view.setUint32(this.length + 1, low - carry * TWO_32, true);
    this.view.setUint32(this.length + 5, high * 1000 + carry, true);
    this.length += 9;
  }

  id(tag: number, hex: string): void {
    const bytes = hex.length >> 1;
    this.reserve(bytes + 2);
    const { buffer } = this;
    let at = this.length;
    buffer[at++] = tag;
    buffer[at++] = bytes;
    for (let index = 0; index < bytes * 2; index += 2) {
      const high = hex.charCodeAt(index);
      const low = hex.charCodeAt(index + 1);
      // A letter has bit 6 set, and its low bits are 9 short of its value.
      buffer[at++] = (((high & 15) + (high >> 6) * 9) << 4) | ((low & 15) + (low >> 6) * 9);
    }
    this.length = at;
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  bytes(tag: number, bytes: Uint8Array): void {
    this.uint(tag, bytes.length);
    this.raw(bytes);
  }

  string(tag: number, text: string): void {
    if (text.length > SHORT_STRING || !this.asciiString(tag, text)) this.anyString(tag, text);
  }

  /** Writes nothing, and returns false, if the text is not ASCII. */
  private asciiString(tag: number, text: string): boolean {
    const { length } = text;
    this.reserve(length + 2);
    const { buffer } = this;
    const start = this.length + 2;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code > 127) return false;
      buffer[start + index] = code;
    }
    buffer[start - 2] = tag;
    buffer[start - 1] = length;
    this.length = start + length;
    return true;
  }

  /** The encoder turns a lone surrogate into U+FFFD. Invalid UTF-8 would make a collector drop the whole batch. */
  private anyString(tag: number, text: string): void {
    const start = this.open(tag);
    this.reserve(text.length * 3);
    this.length += utf8.encodeInto(text, this.buffer.subarray(start)).written;
    this.close(start);
  }

  /** Starts a message whose length is not known yet. Returns what `close` needs. */
  open(tag: number): number {
    this.reserve(2);
    this.buffer[this.length] = tag;
    this.length += 2;
    return this.length;
  }

  close(start: number): void {
    const size = this.length - start;
    if (size < 128) this.buffer[start - 1] = size;
    else this.closeLong(start, size);
  }

  /** One byte was left for the length, so the content moves up to make room. */
  private closeLong(start: number, size: number): void {
    const extra = varintSize(size) - 1;
    this.reserve(extra);
    this.buffer.copyWithin(start + extra, start, start + size);
    this.length = start - 1;
    this.varint(size);
    this.length += size;
  }

  written(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }
}
