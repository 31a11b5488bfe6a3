// PKWARE's traditional encryption (APPNOTE.TXT 6.1). It is weak: a few known bytes give away the keys. So it is only read.
import { crc32 } from '../../pool/crc32.js';

/** The size of the encrypted header before an entry's data. Its last byte checks the password. */
export const ZIP_CRYPTO_HEADER_SIZE = 12;

const MULTIPLIER = 134775813;

let crcTable: Int32Array | undefined;

/** Returns the function that decrypts one entry's bytes in place, in order, from its header on. */
export function openZipCrypto(password: Uint8Array): (bytes: Uint8Array) => void {
  // The keys take CRC steps without the inversions that `crc32` makes before and after.
  const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, byte) => ~crc32(~0, Uint8Array.of(byte))));
  const keys = Int32Array.of(0x12345678, 0x23456789, 0x34567890);
  function updateKeys(byte: number): void {
    keys[0] = table[(keys[0] ^ byte) & 0xff] ^ (keys[0] >>> 8);
    keys[1] = Math.imul(keys[1] + (keys[0] & 0xff), MULTIPLIER) + 1;
    keys[2] = table[(keys[2] ^ (keys[1] >>> 24)) & 0xff] ^ (keys[2] >>> 8);
  }
  for (const byte of password) updateKeys(byte);
  return (bytes) => {
    for (let index = 0; index < bytes.length; index++) {
      const low = (keys[2] & 0xffff) | 2;
      bytes[index] ^= Math.imul(low, low ^ 1) >>> 8;
      updateKeys(bytes[index]);
    }
  };
}
