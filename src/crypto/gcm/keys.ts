// From the user's key to the key of one stream. docs/encryption.md specifies each step.
import { wrongType } from '../../arguments.js';
import type { ByteString } from '../../buffer/byte-string.js';
import { bytesIn } from '../../io/input.js';
import type { CryptoKey } from '../../platform-types.js';
import { requireWebCrypto } from '../web-crypto.js';

/** At least 16 random bytes, an AES-GCM `CryptoKey` that may encrypt, or an HKDF `CryptoKey`. Never a password. */
export type EncryptionKey = Uint8Array | ArrayBuffer | ByteString | CryptoKey;

/** A key that `checkKey` has accepted. */
export type CheckedKey = Uint8Array<ArrayBuffer> | CryptoKey;

/** The size of an AES-GCM nonce. */
export const NONCE_SIZE = 12;

const MINIMUM_KEY_SIZE = 16;
// Chromium has no AES-192, and a stream must open in every runtime.
const AES_KEY_SIZES = [16, 32];
const STREAM_KEY_BITS = 256;
const LABEL = 'millrace aes-gcm 1';

/** Throws unless `key` is usable. Bytes are copied, so the caller may wipe its own at once. */
export function checkKey(key: EncryptionKey): CheckedKey {
  requireWebCrypto('Encryption');
  const bytes = bytesIn(key);
  if (bytes) {
    if (bytes.length >= MINIMUM_KEY_SIZE) return new Uint8Array(bytes);
    throw new RangeError(`key must have at least ${MINIMUM_KEY_SIZE} bytes, got ${bytes.length}`);
  }
  const { algorithm, usages } = Object(key) as Partial<CryptoKey>;
  // A string may be a password, which must not reach a log.
  if (typeof key === 'string') throw new TypeError('key must be bytes or a CryptoKey, got a string');
  if (!algorithm || !usages) throw wrongType('key', 'bytes or a CryptoKey', key);
  if (algorithm.name === 'HKDF' || (algorithm.name === 'AES-GCM' && usages.includes('encrypt')))
    return key as CryptoKey;
  throw new TypeError(
    `key must be for HKDF, or for AES-GCM with the usage "encrypt", got ${algorithm.name} with ${usages.join(', ')}`,
  );
}

/** The AES-256-GCM key of the stream that has this `salt`. */
export async function deriveStreamKey(key: CheckedKey, salt: Uint8Array<ArrayBuffer>): Promise<CryptoKey> {
  const info = new TextEncoder().encode(LABEL);
  const base = await toHkdfKey(key, salt, info);
  const hkdf = { name: 'HKDF', hash: 'SHA-256', salt, info };
  const usages: KeyUsage[] = ['encrypt', 'decrypt'];
  if (base.usages.includes('deriveKey'))
    return crypto.subtle.deriveKey(hkdf, base, { name: 'AES-GCM', length: STREAM_KEY_BITS }, false, usages);
  const bits = await crypto.subtle.deriveBits(hkdf, base, STREAM_KEY_BITS);
  return crypto.subtle.importKey('raw', bits, 'AES-GCM', false, usages);
}

async function toHkdfKey(key: CheckedKey, salt: Uint8Array, label: Uint8Array<ArrayBuffer>): Promise<CryptoKey> {
  if (key instanceof Uint8Array) {
    if (!AES_KEY_SIZES.includes(key.length)) return importHkdfKey(key);
    key = await crypto.subtle.importKey('raw', key, 'AES-GCM', false, ['encrypt']);
  }
  if (key.algorithm.name === 'HKDF') return key;
  // The bytes of the key may be out of reach, so what it encrypts stands in for them. The result is never stored. It
  // includes the tag over the label, which stays secret even if the key has encrypted known text under this nonce.
  const parameters = { name: 'AES-GCM', iv: salt.slice(0, NONCE_SIZE), additionalData: label };
  return importHkdfKey(await crypto.subtle.encrypt(parameters, key, new Uint8Array(STREAM_KEY_BITS / 8)));
}

function importHkdfKey(material: BufferSource): Promise<CryptoKey> {
  return crypto.subtle.importKey('raw', material, 'HKDF', false, ['deriveKey']);
}
