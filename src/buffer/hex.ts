import { describe } from '../arguments.js';

const DIGITS = '0123456789abcdef';

/** Two lower-case ASCII digits for each byte. */
export function encodeHex(bytes: Uint8Array): Uint8Array {
  const text = new Uint8Array(bytes.length * 2);
  for (let index = 0; index < bytes.length; index++) {
    text[index * 2] = DIGITS.charCodeAt(bytes[index] >> 4);
    text[index * 2 + 1] = DIGITS.charCodeAt(bytes[index] & 15);
  }
  return text;
}

/** The bytes that pairs of hex digits, in either case, stand for. */
export function decodeHex(text: string): Uint8Array<ArrayBuffer> {
  if (text.length % 2 || /[^\da-f]/i.test(text)) {
    throw new RangeError(`text must be pairs of hex digits, got ${describe(text)}`);
  }
  const bytes = new Uint8Array(text.length / 2);
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index);
    // Letters have bit 6 set, and low bits that count from 1.
    bytes[index >> 1] = (bytes[index >> 1] << 4) | ((digit & 15) + (digit >> 6) * 9);
  }
  return bytes;
}
