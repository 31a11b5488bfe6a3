import code from 'wasm:deflate';
import { instantiateOrNull, type WasmInstance } from '../../pool/instantiate.js';
import { type Codec, WINDOW_SIZE } from '../codec/codec.js';
import { pakoCodec } from '../codec/pako-codec.js';
import { type DeflateExports, INPUT, MEMORY_SIZE, OUTPUT } from './layout.js';

// One instance serves every export, since a call runs to its end and keeps no state. Null where WASM is refused.
let compressor: WasmInstance<DeflateExports> | null | undefined;

/**
 * Millrace's own compressor, in WASM with SIMD: several times as fast as pako, which stands in where WASM is refused.
 *
 * @example zipStream(entries, { codec: wasmCodec })
 */
export const wasmCodec: Codec = {
  name: 'wasm',
  deflate(stretch, level, output) {
    if (compressor === undefined) compressor = instantiateOrNull(code, MEMORY_SIZE);
    if (!compressor) return pakoCodec.deflate(stretch, level, output);
    const { bytes, from, to, isLast } = stretch;
    const historySize = Math.min(from, WINDOW_SIZE);
    const isWhole = from === historySize && to === bytes.length;
    compressor.bytes.set(isWhole ? bytes : bytes.subarray(from - historySize, to), INPUT - historySize);
    output.write(compressor.bytes, OUTPUT, compressor.exports.deflate(historySize, to - from, level, isLast));
  },
};
