import { isBytes, wrongType } from '../arguments.js';
import { decodeUtf8, textEncoder } from './utf8.js';

/** The array inside a byte string, which must not be changed or handed to a caller. */
export let bytesOf: (byteString: ByteString) => Uint8Array<ArrayBuffer>;
/** Makes a byte string of an array that nobody else holds, with no copy. */
export let ownByteString: (bytes: Uint8Array<ArrayBuffer>) => ByteString;

/** An immutable sequence of bytes. It lives on the JS heap, so it can be kept for any length of time. */
export class ByteString {
  readonly #bytes: Uint8Array<ArrayBuffer>;

  static {
    bytesOf = (byteString) => byteString.#bytes;
    ownByteString = (bytes) => new ByteString(bytes);
  }

  private constructor(bytes: Uint8Array<ArrayBuffer>) {
    this.#bytes = bytes;
  }

  /** A byte string with a copy of `bytes`. */
  static from(bytes: Uint8Array): ByteString {
    if (!isBytes(bytes)) throw wrongType('bytes', 'a Uint8Array', bytes);
    return new ByteString(new Uint8Array(bytes));
  }

  /** The UTF-8 bytes of `text`. */
  static encodeUtf8(text: string): ByteString {
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    return new ByteString(textEncoder().encode(text));
  }

  /** The number of bytes. */
  get size(): number {
    return this.#bytes.length;
  }

  /** The bytes, decoded as UTF-8. */
  utf8(): string {
    return decodeUtf8(this.#bytes, 0, this.size);
  }

  /** A copy of the bytes. */
  toByteArray(): Uint8Array<ArrayBuffer> {
    return this.#bytes.slice();
  }
}
