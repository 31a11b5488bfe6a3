// WinZip's "AES Encryption Information: Encryption Specification AE-1 and AE-2". This file is loaded on demand. It imports
// nothing of the library, or a bundler would cut what they share out of the main chunk.
import { ecb } from '@noble/ciphers/aes.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha1 } from '@noble/hashes/legacy.js';
import { pbkdf2 } from '@noble/hashes/pbkdf2.js';

type Bytes = Uint8Array<ArrayBuffer>;

const BLOCK_SIZE = 16;
const ITERATION_COUNT = 1000;
/** The size of the value, after the salt, by which a wrong password is known. */
export const VERIFIER_SIZE = 2;
/** The size of the authentication code that ends an entry's data. */
export const MAC_SIZE = 10;

/** The size of the salt for a strength of 1, 2 or 3. A key is twice as long. */
export function saltSizeOf(strength: number): number {
  return 4 + 4 * strength;
}

async function derive(password: Bytes, salt: Bytes, byteCount: number): Promise<Uint8Array> {
  const subtle = globalThis.crypto?.subtle;
  // A page that is not a secure context has no WebCrypto, and not every WebCrypto takes an empty password.
  if (!subtle || password.length === 0) return pbkdf2(sha1, password, salt, { c: ITERATION_COUNT, dkLen: byteCount });
  const key = await subtle.importKey('raw', password, 'PBKDF2', false, ['deriveBits']);
  const algorithm = { name: 'PBKDF2', hash: 'SHA-1', salt, iterations: ITERATION_COUNT };
  return new Uint8Array(await subtle.deriveBits(algorithm, key, 8 * byteCount));
}

/** The cipher of one entry. It changes arrays in place, and they may be of any length. */
export interface AesCipher {
  readonly verifier: Uint8Array;
  encrypt(bytes: Bytes): void;
  decrypt(bytes: Bytes): void;
  /** The authentication code of all the ciphertext. */
  finish(): Uint8Array;
}

/** Derives the keys of one entry. The size of `salt` gives the strength. */
export async function openCipher(password: Bytes, salt: Bytes): Promise<AesCipher> {
  const keySize = 2 * salt.length;
  const keys = await derive(password, salt, 2 * keySize + VERIFIER_SIZE);
  const mac = hmac.create(sha1, keys.subarray(keySize, 2 * keySize));
  let position = 0;

  // The counter is little-endian and starts at 1, which no ready-made CTR mode offers. So its blocks go through ECB.
  function applyKeyStream(bytes: Bytes): void {
    const usedByteCount = position % BLOCK_SIZE;
    const counters = new DataView(new ArrayBuffer(Math.ceil((usedByteCount + bytes.length) / BLOCK_SIZE) * BLOCK_SIZE));
    let counter = Math.floor(position / BLOCK_SIZE) + 1;
    for (let offset = 0; offset < counters.byteLength; offset += BLOCK_SIZE, counter++) {
      counters.setUint32(offset, counter, true);
      counters.setUint32(offset + 4, counter / 2 ** 32, true);
    }
    const keyStream = ecb(keys.subarray(0, keySize), { disablePadding: true }).encrypt(new Uint8Array(counters.buffer));
    for (let index = 0; index < bytes.length; index++) bytes[index] ^= keyStream[usedByteCount + index];
    position += bytes.length;
  }

  return {
    verifier: keys.subarray(2 * keySize),
    encrypt(bytes) {
      applyKeyStream(bytes);
      mac.update(bytes);
    },
    decrypt(bytes) {
      mac.update(bytes);
      applyKeyStream(bytes);
    },
    finish: () => mac.digest().subarray(0, MAC_SIZE),
  };
}

export { equalBytes } from '@noble/ciphers/utils.js';
