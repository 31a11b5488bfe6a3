import { checkInteger, isBytes, wrongType } from '../arguments.js';
import { requireBytes, segmentsOf } from './byte-queue.js';
import { ByteString, bytesOf } from './byte-string.js';
import { decodeText, encodeText, normalizeCharset } from './charset.js';
import { checkLong, MAXIMUM_LONG, MAXIMUM_UNSIGNED_LONG, MINIMUM_LONG, takeDigits } from './digits.js';
import { NumberQueue } from './number-queue.js';
import { type Options, selectIndex } from './options.js';
import { findAny, findByte, findPattern, holdsAt } from './search.js';
import { appendUtf8, peekUtf8, takeCodePoint, takeLine } from './text.js';
import { attachCursor, UnsafeCursor } from './unsafe-cursor.js';
import { appendVarint, takeVarint, takeVarintLong, toZigzag } from './varint.js';

/**
 * A queue of bytes in pooled segments: write at the end, read from the front. It is synchronous, is both a `Source` and
 * a `Sink`, and needs no closing. A read of more bytes than there are throws `EofError`, and consumes nothing.
 */
export class Buffer extends NumberQueue {
  // When a collection finds no buffer or segment alive, V8 forgets their shapes, and drops all the optimized code that
  // uses them. That halves the speed of a program whose buffers are short-lived. This one never touches the pool.
  // eslint-disable-next-line no-unused-private-class-members
  static readonly #specimen = new this().adopt(new Uint8Array(1));

  readonly #list = segmentsOf(this);

  /** Writes a signed 64-bit integer in decimal digits. */
  writeDecimalLong(value: bigint): this {
    checkLong(value, MINIMUM_LONG, MAXIMUM_LONG);
    return this.writeUtf8(value.toString());
  }

  /** Reads an optional `-` and all the decimal digits that follow, as a signed 64-bit integer. */
  readDecimalLong(): bigint {
    return takeDigits(this.#list, 10);
  }

  /** Writes a 64-bit integer in lower-case hexadecimal digits. A negative one is written as its two's complement. */
  writeHexadecimalUnsignedLong(value: bigint): this {
    checkLong(value, MINIMUM_LONG, MAXIMUM_UNSIGNED_LONG);
    return this.writeUtf8((value & MAXIMUM_UNSIGNED_LONG).toString(16));
  }

  /** Reads all the hexadecimal digits at the front, of either case, as an unsigned 64-bit integer. */
  readHexadecimalUnsignedLong(): bigint {
    return takeDigits(this.#list, 16);
  }

  /** Writes an integer from 0 to 2^53 - 1 as unsigned LEB128, the varint of Protocol Buffers. */
  writeVarint(value: number): this {
    checkInteger('value', value);
    appendVarint(this.#list, value);
    return this;
  }

  /** Reads unsigned LEB128. A value above 2^53 - 1 throws `LimitError`, and stays for `readVarintLong`. */
  readVarint(): number {
    return takeVarint(this.#list, false);
  }

  /** Writes a 64-bit integer as unsigned LEB128. A negative one is written as its two's complement, in ten bytes. */
  writeVarintLong(value: bigint): this {
    checkLong(value, MINIMUM_LONG, MAXIMUM_UNSIGNED_LONG);
    appendVarint(this.#list, value & MAXIMUM_UNSIGNED_LONG);
    return this;
  }

  /** Reads unsigned LEB128 of up to 64 bits. */
  readVarintLong(): bigint {
    return takeVarintLong(this.#list);
  }

  /** Writes a safe integer as a zigzag varint, which is short for small values of either sign. */
  writeSignedVarint(value: number): this {
    checkInteger('value', value, Number.MIN_SAFE_INTEGER);
    appendVarint(this.#list, toZigzag(value));
    return this;
  }

  /** Reads a zigzag varint. A value that is not a safe integer throws `LimitError`, and stays. */
  readSignedVarint(): number {
    return takeVarint(this.#list, true);
  }

  /** Writes `text` as UTF-8. A lone surrogate becomes U+FFFD. */
  writeUtf8(text: string): this {
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    appendUtf8(this.#list, text);
    return this;
  }

  /** Reads `byteCount` bytes, by default all, as UTF-8. A byte-order mark is kept. */
  readUtf8(byteCount: number = this.size): string {
    const list = this.#list;
    requireBytes(list, byteCount);
    const text = peekUtf8(list, byteCount);
    list.skip(byteCount);
    return text;
  }

  /** Writes one code point as UTF-8. A surrogate becomes U+FFFD. */
  writeUtf8CodePoint(codePoint: number): this {
    checkInteger('codePoint', codePoint, 0, 0x10ffff);
    return this.writeUtf8(String.fromCodePoint(codePoint));
  }

  /** Reads one code point. Malformed bytes give U+FFFD, and a sequence that is cut off throws `EofError`. */
  readUtf8CodePoint(): number {
    return takeCodePoint(this.#list);
  }

  /** Reads up to the next `\n` or `\r\n`, which it drops, or else to the end. Returns null if the buffer is empty. */
  readUtf8Line(): string | null {
    return this.size === 0 ? null : takeLine(this.#list, Infinity, false);
  }

  /**
   * Reads a line that must end in `\n` or `\r\n`, or throws `EofError`. If the line has more than `limit` bytes, not
   * counting the terminator, it throws `LimitError`. Either way nothing is consumed.
   */
  readUtf8LineStrict(limit = Infinity): string {
    if (limit !== Infinity) checkInteger('limit', limit);
    return takeLine(this.#list, limit, true);
  }

  /**
   * Writes `text` in `utf-8`, `utf-16le`, `utf-16be`, `latin1` or `ascii`, with no byte-order mark. A character that the
   * charset lacks throws `RangeError`, and nothing is written.
   */
  writeString(text: string, charset: string): this {
    const name = normalizeCharset(charset);
    if (name === 'utf-8') return this.writeUtf8(text);
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    return this.write(encodeText(text, name));
  }

  /** Reads `byteCount` bytes, by default all, in any charset that `TextDecoder` knows. `latin1` is true ISO 8859-1. */
  readString(charset: string, byteCount: number = this.size): string {
    const name = normalizeCharset(charset);
    const list = this.#list;
    requireBytes(list, byteCount);
    const text = decodeText(list.toArray(0, byteCount), name);
    list.skip(byteCount);
    return text;
  }

  /** The index of the first `target`, a byte or a run of bytes, that starts from `fromIndex` up to `toIndex`. Or -1. */
  indexOf(target: number | ByteString | Uint8Array, fromIndex = 0, toIndex = Infinity): number {
    const end = this.#searchEnd(fromIndex, toIndex);
    if (typeof target === 'number') {
      checkInteger('byte', target, -128, 255);
      return findByte(this.#list, target & 0xff, fromIndex, end);
    }
    const pattern = arrayOf('target', target);
    if (pattern.length === 0) throw new RangeError('target must not be empty');
    return findPattern(this.#list, pattern, fromIndex, end);
  }

  /** The index of the first byte from `fromIndex` up to `toIndex` that is one of `set`, or -1. */
  indexOfElement(set: ByteString | Uint8Array, fromIndex = 0, toIndex = Infinity): number {
    return findAny(this.#list, arrayOf('set', set), fromIndex, this.#searchEnd(fromIndex, toIndex));
  }

  /** Whether `bytes`, or `byteCount` of them from `bytesOffset`, stand at `offset`. False if either range runs out. */
  rangeEquals(offset: number, bytes: ByteString | Uint8Array, bytesOffset = 0, byteCount?: number): boolean {
    const array = arrayOf('bytes', bytes);
    checkInteger('offset', offset);
    checkInteger('bytesOffset', bytesOffset);
    byteCount ??= Math.max(0, array.length - bytesOffset);
    checkInteger('byteCount', byteCount);
    if (offset + byteCount > this.size || bytesOffset + byteCount > array.length) return false;
    return holdsAt(this.#list, offset, array, bytesOffset, byteCount);
  }

  /** Consumes the first listed of `options` that the buffer starts with, and returns its index. Or -1. */
  select(options: Options): number {
    const index = selectIndex(this.#list, options);
    if (index >= 0) this.#list.skip(options.get(index).size);
    return index;
  }

  /** Attaches a cursor that reads this buffer's memory in place. Close it before using the buffer again. */
  readUnsafe(cursor: UnsafeCursor = new UnsafeCursor()): UnsafeCursor {
    return attachCursor(cursor, this, false);
  }

  /** Attaches a cursor that reads, writes and resizes this buffer in place. Close it before using the buffer again. */
  readAndWriteUnsafe(cursor: UnsafeCursor = new UnsafeCursor()): UnsafeCursor {
    return attachCursor(cursor, this, true);
  }

  /** A buffer with the same bytes. The two share segments, and neither sees what the other does next. */
  clone(): Buffer {
    const clone = new Buffer();
    this.copyTo(clone);
    return clone;
  }

  /** A way to read ahead without consuming. For a buffer that is a clone. */
  peek(): Buffer {
    return this.clone();
  }

  #searchEnd(fromIndex: number, toIndex: number): number {
    checkInteger('fromIndex', fromIndex);
    if (toIndex !== Infinity) checkInteger('toIndex', toIndex, fromIndex);
    return Math.min(toIndex, this.size);
  }
}

function arrayOf(name: string, bytes: ByteString | Uint8Array): Uint8Array {
  if (bytes instanceof ByteString) return bytesOf(bytes);
  if (!isBytes(bytes)) throw wrongType(name, 'a ByteString or a Uint8Array', bytes);
  return bytes;
}
