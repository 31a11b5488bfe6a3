import { crc32 } from '../../pool/crc32.js';

/** A running 32-bit checksum. */
export interface Checksum {
  /** Its value for no bytes. */
  readonly initial: number;
  /** Continues `value` over a range. The result is unsigned. */
  update(value: number, bytes: Uint8Array, from: number, to: number): number;
}

const ADLER_MODULUS = 65521;
// The most bytes after which both sums still fit a signed 32-bit integer.
const ADLER_RUN = 3800;

/** The checksum of gzip and zip. */
export const CRC_32: Checksum = { initial: 0, update: crc32 };

/** The checksum of zlib (RFC 1950, section 8.2). */
export const ADLER_32: Checksum = {
  initial: 1,
  update(value, bytes, from, to) {
    let byteSum = value & 0xffff;
    let sumOfSums = value >>> 16;
    while (from < to) {
      for (const end = Math.min(to, from + ADLER_RUN); from < end; from++) {
        byteSum = (byteSum + bytes[from]) | 0;
        sumOfSums = (sumOfSums + byteSum) | 0;
      }
      byteSum %= ADLER_MODULUS;
      sumOfSums %= ADLER_MODULUS;
    }
    return ((sumOfSums << 16) | byteSum) >>> 0;
  },
};

/** For a format that has none. */
export const NO_CHECKSUM: Checksum = { initial: 0, update: () => 0 };
