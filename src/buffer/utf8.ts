// Malformed text follows the web: it comes out exactly as TextEncoder and TextDecoder would give it.
import { wrongType } from '../arguments.js';

/** Up to this many characters a loop beats the cost of calling `TextEncoder`. */
export const SHORT_STRING = 96;
/** No UTF-16 unit takes more bytes than this. */
export const MAXIMUM_BYTES_PER_UNIT = 3;
/** What stands in for malformed text. */
export const REPLACEMENT_CHARACTER = 0xfffd;

// Up to this many ASCII bytes, one call of `fromCharCode` beats `TextDecoder`. Each length has its array of arguments.
const SHORT_DECODE = 48;
const unitArrays: number[][] = [];

let encoder: TextEncoder | undefined;
let decoder: TextDecoder | undefined;

/** The shared `TextEncoder`. */
export function textEncoder(): InstanceType<typeof TextEncoder> {
  return (encoder ??= new TextEncoder());
}

/** Writes one code point at `offset`, and returns the offset after it. */
function encodeCodePoint(codePoint: number, bytes: Uint8Array, offset: number): number {
  if (codePoint < 0x80) {
    bytes[offset] = codePoint;
    return offset + 1;
  }
  if (codePoint < 0x800) {
    bytes[offset++] = 0xc0 | (codePoint >> 6);
  } else {
    if (codePoint < 0x10000) {
      if (codePoint >= 0xd800 && codePoint <= 0xdfff) codePoint = REPLACEMENT_CHARACTER;
      bytes[offset++] = 0xe0 | (codePoint >> 12);
    } else {
      bytes[offset++] = 0xf0 | (codePoint >> 18);
      bytes[offset++] = 0x80 | ((codePoint >> 12) & 0x3f);
    }
    bytes[offset++] = 0x80 | ((codePoint >> 6) & 0x3f);
  }
  bytes[offset] = 0x80 | (codePoint & 0x3f);
  return offset + 1;
}

/** Writes a short string at `offset`, where it must fit, and returns the offset after it. */
export function encodeShort(text: string, bytes: Uint8Array, offset: number): number {
  // Most text is ASCII, for which a loop with no branch in it is right. Other text is written again, over this.
  const { length } = text;
  let allBits = 0;
  for (let index = 0; index < length; index++) allBits |= bytes[offset + index] = text.charCodeAt(index);
  return allBits < 0x80 ? offset + length : encodeMixed(text, bytes, offset);
}

function encodeMixed(text: string, bytes: Uint8Array, offset: number): number {
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80) {
      bytes[offset++] = unit;
    } else {
      const codePoint = text.codePointAt(index)!;
      if (codePoint > 0xffff) index++;
      offset = encodeCodePoint(codePoint, bytes, offset);
    }
  }
  return offset;
}

/** Where to cut `text`, at most `length` units after `start`, so that no surrogate pair is split. */
export function sliceEnd(text: string, start: number, length: number): number {
  const end = start + length;
  if (end >= text.length) return text.length;
  return (text.charCodeAt(end - 1) & 0xfc00) === 0xd800 ? end - 1 : end;
}

/** How many bytes `text` takes in UTF-8. A lone surrogate takes three, as its replacement does. */
export function utf8Size(text: string): number {
  if (typeof text !== 'string') throw wrongType('text', 'a string', text);
  let size = text.length;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80) continue;
    size += unit < 0x800 ? 1 : 2;
    if (text.codePointAt(index)! > 0xffff) index++;
  }
  return size;
}

/** Decodes a range, and keeps a byte-order mark. */
export function decodeUtf8(bytes: Uint8Array, from: number, to: number): string {
  const length = to - from;
  if (length <= SHORT_DECODE) {
    const units = (unitArrays[length] ??= createUnits(length));
    let allBits = 0;
    for (let index = 0; index < length; index++) allBits |= units[index] = bytes[from + index];
    if (allBits < 0x80) return String.fromCharCode.apply(null, units);
  }
  return decodeRange(bytes.subarray(from, to));
}

// An array that has never had a hole is the quickest to spread.
function createUnits(length: number): number[] {
  const units = [];
  while (units.length < length) units.push(0);
  return units;
}

function decodeRange(range: Uint8Array): string {
  decoder ??= new TextDecoder('utf-8', { ignoreBOM: true });
  return decoder.decode(isDecodable(range.buffer) ? range : new Uint8Array(range));
}

// Browsers refuse to decode a view of shared or resizable memory.
function isDecodable(memory: ArrayBufferLike & { resizable?: boolean }): boolean {
  return !memory.resizable && memory instanceof ArrayBuffer;
}
