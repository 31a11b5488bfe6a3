// Small entries are inflated whole, in WASM. For them, pako's set-up costs several times what the inflating does.
import code from 'wasm:inflate';
import { Buffer } from '../../buffer/buffer.js';
import { crc32 } from '../../pool/crc32.js';
import { instantiateOrNull, type WasmInstance } from '../../pool/instantiate.js';
import { METHOD_DEFLATE } from '../format.js';
import type { Entry } from './entry.js';

// These mirror `assembly/inflate/layout.ts`.
const OUTPUT = 12 * 1024;
const INPUT = 144 * 1024;
const MAXIMUM_SIZE = 128 * 1024;
const MEMORY_SIZE = 320 * 1024;

interface InflateExports {
  inflate(inputSize: number, outputSize: number): number;
}

let inflater: WasmInstance<InflateExports> | null | undefined;

/** Whether `inflateInOneStep` takes this entry. */
export function suitsOneStep({ size, compressedSize, method, isEncrypted }: Entry): boolean {
  const fits = compressedSize > 0 && Math.max(size, compressedSize) <= MAXIMUM_SIZE;
  return fits && method === METHOD_DEFLATE && !isEncrypted && inflater !== null;
}

/** The whole content, if its size and CRC are right. Otherwise the usual decoder must find the fault. */
export function inflateInOneStep(entry: Entry, compressed: Uint8Array): Buffer | undefined {
  if (inflater === undefined) inflater = instantiateOrNull(code, MEMORY_SIZE);
  if (!inflater) return undefined;
  const { bytes, exports } = inflater;
  bytes.set(compressed, INPUT);
  try {
    if (!exports.inflate(compressed.length, entry.size)) return undefined;
  } catch {
    // A damaged stream ran on past the end of the memory.
    return undefined;
  }
  if (crc32(0, bytes, OUTPUT, OUTPUT + entry.size) !== entry.crc32) return undefined;
  return new Buffer().write(bytes, OUTPUT, entry.size);
}
