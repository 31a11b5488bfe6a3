import { checkInteger, isBytes, wrongType } from '../arguments.js';
import { Base64Decoder, encodeBase64 } from './base64.js';
import { decodeHex, encodeHex } from './hex.js';
import { decodeUtf8, textEncoder } from './utf8.js';

/** How many code points, or bytes, `toString` shows. */
const SHOWN_LENGTH = 64;
const ASCII_CASE_BIT = 0x20;

/** The array inside a byte string, which must not be changed or handed to a caller. */
export let bytesOf: (byteString: ByteString) => Uint8Array<ArrayBuffer>;
/** Makes a byte string of an array that nobody else holds, with no copy. */
export let ownByteString: (bytes: Uint8Array<ArrayBuffer>) => ByteString;

/** An immutable sequence of bytes. It lives on the JS heap, so it can be kept for any length of time. */
export class ByteString {
  /** The byte string with no bytes. */
  static readonly EMPTY: ByteString = new ByteString(new Uint8Array());

  readonly #bytes: Uint8Array<ArrayBuffer>;

  static {
    bytesOf = (byteString) => byteString.#bytes;
    ownByteString = (bytes) => new ByteString(bytes);
  }

  private constructor(bytes: Uint8Array<ArrayBuffer>) {
    this.#bytes = bytes;
  }

  /** A byte string of the given bytes, each from -128 to 255. */
  static of(...bytes: number[]): ByteString {
    for (const byte of bytes) checkInteger('byte', byte, -128, 255);
    return new ByteString(new Uint8Array(bytes));
  }

  /** A byte string with a copy of `bytes`. */
  static from(bytes: Uint8Array): ByteString {
    if (!isBytes(bytes)) throw wrongType('bytes', 'a Uint8Array', bytes);
    return new ByteString(new Uint8Array(bytes));
  }

  /** The UTF-8 bytes of `text`. */
  static encodeUtf8(text: string): ByteString {
    return new ByteString(textEncoder().encode(checkText(text)));
  }

  /** Decodes pairs of hex digits, in either case. Anything else is a `RangeError`. */
  static decodeHex(text: string): ByteString {
    return new ByteString(decodeHex(checkText(text)));
  }

  /** Decodes base64 or base64url, or gives null if `text` is neither. White space and padding are optional. */
  static decodeBase64(text: string): ByteString | null {
    const decoder = new Base64Decoder();
    const bytes = decoder.decode(ByteString.encodeUtf8(text).#bytes);
    return typeof bytes !== 'number' && decoder.isComplete ? new ByteString(bytes) : null;
  }

  /** The number of bytes. */
  get size(): number {
    return this.#bytes.length;
  }

  /** The byte at `index`, 0 to 255. */
  get(index: number): number {
    checkInteger('index', index, 0, this.size - 1);
    return this.#bytes[index];
  }

  /** The bytes, decoded as UTF-8. */
  utf8(): string {
    return textOf(this.#bytes);
  }

  /** The bytes as lower-case hex. */
  hex(): string {
    return textOf(encodeHex(this.#bytes));
  }

  /** The bytes as base64, padded. */
  base64(): string {
    return textOf(encodeBase64(this.#bytes, false));
  }

  /** The bytes as base64 with `-` and `_` for `+` and `/`, padded. */
  base64Url(): string {
    return textOf(encodeBase64(this.#bytes, true));
  }

  /** A copy of the bytes from `beginIndex` up to `endIndex`. */
  substring(beginIndex = 0, endIndex: number = this.size): ByteString {
    checkInteger('beginIndex', beginIndex, 0, this.size);
    checkInteger('endIndex', endIndex, beginIndex, this.size);
    return new ByteString(this.#bytes.slice(beginIndex, endIndex));
  }

  /** The first index of `other` at or after `fromIndex`, or -1. */
  indexOf(other: ByteString | Uint8Array, fromIndex = 0): number {
    const pattern = bytesIn(other);
    checkInteger('fromIndex', fromIndex, Number.MIN_SAFE_INTEGER);
    const from = Math.max(fromIndex, 0);
    const after = from + pattern.length > this.size ? -1 : findEnd(this.#bytes, pattern, from, 1);
    return after < 0 ? -1 : from + after - pattern.length;
  }

  /** The last index of `other` at or before `fromIndex`, or -1. */
  lastIndexOf(other: ByteString | Uint8Array, fromIndex: number = this.size): number {
    const pattern = new Uint8Array(bytesIn(other)).reverse();
    checkInteger('fromIndex', fromIndex, Number.MIN_SAFE_INTEGER);
    const to = Math.min(fromIndex + pattern.length, this.size);
    const before = to < pattern.length ? -1 : findEnd(this.#bytes, pattern, to - 1, -1);
    return before < 0 ? -1 : to - before;
  }

  /** Whether the bytes at `offset` equal `byteCount` bytes of `other` at `otherOffset`. False if either has too few. */
  rangeEquals(offset: number, other: ByteString | Uint8Array, otherOffset = 0, byteCount?: number): boolean {
    const bytes = bytesIn(other);
    byteCount ??= bytes.length - otherOffset;
    checkInteger('offset', offset, Number.MIN_SAFE_INTEGER);
    checkInteger('otherOffset', otherOffset, Number.MIN_SAFE_INTEGER);
    checkInteger('byteCount', byteCount, Number.MIN_SAFE_INTEGER);
    const room = Math.min(this.size - offset, bytes.length - otherOffset);
    if (Math.min(offset, otherOffset, byteCount, room - byteCount) < 0) return false;
    return compare(this.#bytes, offset, bytes, otherOffset, byteCount) === 0;
  }

  /** Whether the first bytes are `prefix`. */
  startsWith(prefix: ByteString | Uint8Array): boolean {
    return this.rangeEquals(0, prefix);
  }

  /** Whether the last bytes are `suffix`. */
  endsWith(suffix: ByteString | Uint8Array): boolean {
    return this.rangeEquals(this.size - bytesIn(suffix).length, suffix);
  }

  /** Whether `other` is a byte string with the same bytes. It stops at the first difference, so it is not for secrets. */
  equals(other: unknown): boolean {
    return other instanceof ByteString && other.size === this.size && this.startsWith(other);
  }

  /** -1, 0 or 1 as this sorts before, with or after `other`. Bytes are unsigned, and a prefix comes first. */
  compareTo(other: ByteString | Uint8Array): number {
    const bytes = bytesIn(other);
    const difference = compare(this.#bytes, 0, bytes, 0, Math.min(this.size, bytes.length));
    return Math.sign(difference || this.size - bytes.length);
  }

  /** The same bytes, with `A` to `Z` made lower case. */
  toAsciiLowercase(): ByteString {
    return this.#flipCase(0x41, 0x5a);
  }

  /** The same bytes, with `a` to `z` made upper case. */
  toAsciiUppercase(): ByteString {
    return this.#flipCase(0x61, 0x7a);
  }

  /** A copy of the bytes. */
  toByteArray(): Uint8Array<ArrayBuffer> {
    return this.#bytes.slice();
  }

  /** A short description for people: `[size=0]`, `[text=...]` or `[hex=...]`, cut at 64 code points or bytes. */
  toString(): string {
    const { size } = this;
    if (size === 0) return '[size=0]';
    const codePoints = [...textOf(this.#bytes.subarray(0, SHOWN_LENGTH * 4 + 1))];
    const text = codePoints.slice(0, SHOWN_LENGTH).join('');
    const escaped = text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
    const isBinary = /[\p{Cc}\ufffd]/u.test(escaped);
    const shown = isBinary ? `hex=${textOf(encodeHex(this.#bytes.subarray(0, SHOWN_LENGTH)))}` : `text=${escaped}`;
    return (isBinary ? size : codePoints.length) > SHOWN_LENGTH ? `[size=${size} ${shown}…]` : `[${shown}]`;
  }

  #flipCase(first: number, last: number): ByteString {
    return new ByteString(this.#bytes.map((byte) => (byte >= first && byte <= last ? byte ^ ASCII_CASE_BIT : byte)));
  }
}

function checkText(text: string): string {
  if (typeof text !== 'string') throw wrongType('text', 'a string', text);
  return text;
}

function textOf(bytes: Uint8Array): string {
  return decodeUtf8(bytes, 0, bytes.length);
}

function bytesIn(other: ByteString | Uint8Array): Uint8Array {
  if (other instanceof ByteString) return bytesOf(other);
  if (isBytes(other)) return other;
  throw wrongType('other', 'a ByteString or a Uint8Array', other);
}

/** The difference between the first two bytes that differ, or 0. */
function compare(bytes: Uint8Array, offset: number, other: Uint8Array, otherOffset: number, byteCount: number): number {
  let difference = 0;
  while (difference === 0 && byteCount-- > 0) difference = bytes[offset++] - other[otherOffset++];
  return difference;
}

/**
 * Walks `bytes` from `from`, a `step` at a time. Gives how many steps it takes to pass the first `pattern`, or -1.
 * Knuth-Morris-Pratt never goes back, so no input makes it slow.
 */
function findEnd(bytes: Uint8Array, pattern: Uint8Array, from: number, step: 1 | -1): number {
  // How much of the pattern still matches, when a match of each length can go no further.
  const fallbacks = [-1];
  const advance = (matched: number, byte: number): number => {
    while (matched >= 0 && pattern[matched] !== byte) matched = fallbacks[matched];
    return matched + 1;
  };
  pattern.forEach((byte, index) => fallbacks.push(advance(fallbacks[index], byte)));
  let at = from;
  for (let matched = 0; matched < pattern.length; at += step) {
    if (matched === 0 && step > 0) at = bytes.indexOf(pattern[0], at);
    if (at < 0 || at >= bytes.length) return -1;
    matched = advance(matched, bytes[at]);
  }
  return Math.abs(at - from);
}
