// NIST SP 800-38A, section 6.5.
import type { Buffer } from '../buffer/buffer.js';
import { AesCipher, type AesOptions, BLOCK_SIZE, type Bytes, ivOf } from './aes-cipher.js';
import type { AesSteps } from './aes-filter.js';

/** Adds to the whole block as one big-endian number, which wraps at 2^128, as OpenSSL does. */
function advance(counter: Bytes, blockCount: number): void {
  for (let index = BLOCK_SIZE - 1, carry = blockCount; index >= 0 && carry > 0; index--) {
    carry += counter[index];
    counter[index] = carry % 256;
    carry = Math.floor(carry / 256);
  }
}

/** AES-CTR, which is its own inverse. */
export function ctrSteps(options: AesOptions): AesSteps {
  const cipher = new AesCipher('AES-CTR', options, ['encrypt', 'decrypt']);
  const operation = cipher.allows('encrypt') ? 'encrypt' : 'decrypt';
  const counter = ivOf(options);
  // WebCrypto starts only at a block's edge, so filler stands in for the part of the block that a step has used.
  let usedByteCount = 0;
  async function update(held: Buffer): Promise<Bytes | undefined> {
    if (held.size === 0) return undefined;
    const fillerSize = usedByteCount;
    const data = new Uint8Array(fillerSize + held.size);
    held.read(data, fillerSize);
    const result = await cipher.run(operation, counter, data);
    advance(counter, Math.floor(data.length / BLOCK_SIZE));
    usedByteCount = data.length % BLOCK_SIZE;
    // The filler came out as bare key stream, which must not travel on in the array behind the view.
    return result.fill(0, 0, fillerSize).subarray(fillerSize);
  }
  return { update, finish: update };
}
