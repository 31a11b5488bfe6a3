import { wrongType } from '../arguments.js';
import type { ByteString } from '../buffer/byte-string.js';
import { fromPlatformError, messageOf, UnsupportedError } from '../errors.js';
import type { WaitOptions } from '../io/cancellation.js';
import { bytesIn } from '../io/input.js';
import type { CryptoKey } from '../platform-types.js';
import { requireWebCrypto } from './web-crypto.js';

/** The key and starting block of an AES-CBC or AES-CTR stream. */
export interface AesOptions extends WaitOptions {
  /** 16, 24 or 32 bytes, or a `CryptoKey` for the same mode. Chromium takes no key of 24 bytes. */
  key: CryptoKey | Uint8Array | ByteString;
  /** 16 bytes: CBC's initialisation vector, or CTR's first counter block. Never use one twice with the same key. */
  iv: Uint8Array | ByteString;
}

export type Bytes = Uint8Array<ArrayBuffer>;
type Mode = 'AES-CBC' | 'AES-CTR';
type Operation = 'encrypt' | 'decrypt';

export const BLOCK_SIZE = 16;
const KEY_SIZES = [16, 24, 32];

/** A copy, so that the caller may wipe or reuse its array at once. */
function copyOf(name: string, expected: string, value: unknown): Bytes {
  // A string here is likely to be the secret itself, which must stay out of the message.
  if (typeof value === 'string') throw new TypeError(`${name} must be ${expected}, got a string`);
  const bytes = bytesIn(value);
  if (!bytes) throw wrongType(name, expected, value);
  return new Uint8Array(bytes);
}

/** A checked copy of the `iv` option. */
export function ivOf({ iv }: AesOptions): Bytes {
  const bytes = copyOf('iv', 'a Uint8Array or a ByteString', iv);
  if (bytes.length !== BLOCK_SIZE) throw new RangeError(`iv must be ${BLOCK_SIZE} bytes, got ${bytes.length}`);
  return bytes;
}

/** One key in one mode of WebCrypto's AES. Raw bytes are imported at first use. */
export class AesCipher {
  readonly #mode: Mode;
  #key: CryptoKey | Bytes;

  /** Throws unless the key allows at least one of `operations`. */
  constructor(mode: Mode, options: AesOptions, operations: Operation[]) {
    if (typeof options !== 'object' || !options) throw new TypeError('options must be an object with key and iv');
    requireWebCrypto(mode);
    const { key } = options;
    this.#mode = mode;
    if (key instanceof globalThis.CryptoKey) {
      this.#key = key;
      if (key.algorithm.name !== mode) throw new TypeError(`key must be for ${mode}, but is for ${key.algorithm.name}`);
      if (!operations.some((operation) => this.allows(operation))) {
        throw new TypeError(`key must have the usage ${operations.join(' or ')}, got ${key.usages.join(', ')}`);
      }
    } else {
      this.#key = copyOf('key', 'a CryptoKey, a Uint8Array or a ByteString', key);
      const { length } = this.#key;
      if (!KEY_SIZES.includes(length)) throw new RangeError(`key must be 16, 24 or 32 bytes, got ${length}`);
    }
  }

  allows(operation: Operation): boolean {
    return this.#key instanceof Uint8Array || this.#key.usages.includes(operation);
  }

  /** One whole message. `start` is CBC's initialisation vector or CTR's counter. */
  async run(operation: Operation, start: Bytes, data: Bytes): Promise<Bytes> {
    const name = this.#mode;
    if (this.#key instanceof Uint8Array) this.#key = await this.#import(this.#key);
    const algorithm = name === 'AES-CBC' ? { name, iv: start } : { name, counter: start, length: BLOCK_SIZE * 8 };
    try {
      return new Uint8Array(await crypto.subtle[operation](algorithm, this.#key, data));
    } catch (error) {
      throw fromPlatformError(`Could not ${operation} with ${name}`, error);
    }
  }

  async #import(bytes: Bytes): Promise<CryptoKey> {
    try {
      return await crypto.subtle.importKey('raw', bytes, this.#mode, false, ['encrypt', 'decrypt']);
    } catch (cause) {
      const message = `This runtime takes no ${this.#mode} key of ${bytes.length} bytes: ${messageOf(cause)}`;
      throw new UnsupportedError(message, { cause });
    }
  }
}
