import { STAGING, STAGING_SIZE } from './engine.js';
import { copy } from './kernels.js';
import { useEngine } from './pool.js';

const POLYNOMIAL = 0xedb88320;

/** Continues the CRC-32 `crc`, which starts at 0, over a range of any array. */
export function crc32(crc: number, array: Uint8Array, from = 0, to = array.length): number {
  const { wasm, bytes } = useEngine();
  if (!wasm) return crc32InJs(crc, array, from, to);
  if (array === bytes) return wasm.crc32(crc, from, to) >>> 0;
  // The copy into linear memory costs far less than the WASM kernel saves.
  for (; from < to; from += STAGING_SIZE) {
    const byteCount = Math.min(STAGING_SIZE, to - from);
    copy(bytes, STAGING, array, from, byteCount);
    crc = wasm.crc32Staged(crc, byteCount);
  }
  return crc >>> 0;
}

// Table `n`, at `256 * n`, holds the effect of a byte that is followed by `n` zero bytes.
let tables: Int32Array | undefined;

function buildTables(): Int32Array {
  const built = new Int32Array(8 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let index = byte; index < built.length; index += 256) {
      for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (POLYNOMIAL & -(remainder & 1));
      built[index] = remainder;
    }
  }
  return built;
}

function crc32InJs(crc: number, array: Uint8Array, from: number, to: number): number {
  const table = (tables ??= buildTables());
  let remainder = ~crc;
  for (; from + 8 <= to; from += 8) {
    remainder =
      table[7 * 256 + ((remainder & 0xff) ^ array[from])] ^
      table[6 * 256 + (((remainder >>> 8) & 0xff) ^ array[from + 1])] ^
      table[5 * 256 + (((remainder >>> 16) & 0xff) ^ array[from + 2])] ^
      table[4 * 256 + ((remainder >>> 24) ^ array[from + 3])] ^
      table[3 * 256 + array[from + 4]] ^
      table[2 * 256 + array[from + 5]] ^
      table[256 + array[from + 6]] ^
      table[array[from + 7]];
  }
  for (; from < to; from++) remainder = (remainder >>> 8) ^ table[(remainder & 0xff) ^ array[from]];
  return ~remainder >>> 0;
}
