// RFC 4648, sections 4 and 5. Text is held as ASCII bytes, so that streams need no strings.
import { textEncoder } from './utf8.js';

const SHARED_DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
const PAD = 0x3d;
const NOT_A_DIGIT = 64;

let digitValues: Uint8Array | undefined;

/** The base64 of `bytes`, padded. */
export function encodeBase64(bytes: Uint8Array, isUrlSafe: boolean): Uint8Array {
  const digits = textEncoder().encode(SHARED_DIGITS + (isUrlSafe ? '-_' : '+/'));
  const { length } = bytes;
  const text = new Uint8Array(Math.ceil(length / 3) * 4);
  for (let from = 0, to = 0; from < length; from += 3) {
    // Past the end, `undefined` counts as zero.
    const group = (bytes[from] << 16) | (bytes[from + 1] << 8) | bytes[from + 2];
    text[to++] = digits[group >> 18];
    text[to++] = digits[(group >> 12) & 63];
    text[to++] = digits[(group >> 6) & 63];
    text[to++] = digits[group & 63];
  }
  return text.fill(PAD, Math.ceil((length * 4) / 3));
}

function createDigitValues(): Uint8Array {
  const values = new Uint8Array(256).fill(NOT_A_DIGIT);
  for (const lastDigits of ['+/', '-_']) {
    textEncoder()
      .encode(SHARED_DIGITS + lastDigits)
      .forEach((digit, value) => (values[digit] = value));
  }
  return values;
}

/** Decodes text that may be cut anywhere. It takes both alphabets, skips white space, and needs no padding. */
export class Base64Decoder {
  #bits = 0;
  #bitCount = 0;
  #isPadded = false;

  /** Whether the text may end here. One digit alone is less than a byte. */
  get isComplete(): boolean {
    return this.#bitCount < 6;
  }

  /** The bytes that `text` completes, or the index of its first character that is not allowed. */
  decode(text: Uint8Array): Uint8Array<ArrayBuffer> | number {
    const values = (digitValues ??= createDigitValues());
    const bytes = new Uint8Array(Math.ceil(text.length * 0.75));
    let bits = this.#bits;
    let bitCount = this.#bitCount;
    let size = 0;
    for (let index = 0; index < text.length; index++) {
      const character = text[index];
      const value = values[character];
      if (value !== NOT_A_DIGIT && !this.#isPadded) {
        bits = (bits << 6) | value;
        if ((bitCount += 6) >= 8) bytes[size++] = bits >> (bitCount -= 8);
      } else if (character === PAD) {
        this.#isPadded = true;
      } else if (!' \t\r\n'.includes(String.fromCharCode(character))) {
        return index;
      }
    }
    this.#bits = bits;
    this.#bitCount = bitCount;
    return bytes.subarray(0, size);
  }
}
