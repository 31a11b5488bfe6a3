// What must hold for `wasmCodec` on any input. The tests and the fuzz command share it, so it throws plain errors.
import zlib from 'node:zlib';
import { Buffer } from 'millrace';
import { deflateSink } from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';
import { inflateRaw } from 'pako';
import { concat, firstDifference } from '../data.js';
import { type Random, STRETCH_SIZE } from './generators.js';
import { type Coverage, parseDeflate } from './parser.js';

export const LEVELS = [1, 2, 3, 4, 5, 6, 7, 8, 9];

/** The size of `byteCount` bytes as stored blocks (RFC 1951, section 3.2.4). */
export const storedSize = (byteCount: number) => byteCount + 5 * Math.max(1, Math.ceil(byteCount / 65_535));

function assertSame(actual: Uint8Array, expected: Uint8Array, label: string) {
  const offset = firstDifference(actual, expected);
  if (offset >= 0) throw new Error(`${label} differs at byte ${offset} of ${expected.length}`);
}

/** A few ascending offsets inside `bytes`. */
function cutsIn(random: Random, bytes: Uint8Array) {
  const cuts = Array.from({ length: random.size(6) }, () => random.between(0, bytes.length));
  return [...new Set(cuts)].filter((cut) => cut > 0 && cut < bytes.length).sort((a, b) => a - b);
}

/** Calls the codec itself, which in an export is spared noise. A stretch ends at each cut, or when it is full. */
export function compress(bytes: Uint8Array, level: number, cuts: number[] = []) {
  const output = new Buffer();
  let from = 0;
  do {
    const to = Math.min(from + STRETCH_SIZE, cuts.find((cut) => cut > from) ?? bytes.length);
    const sizeBefore = output.size;
    wasmCodec.deflate({ bytes, from, to, isLast: to === bytes.length }, level, output);
    const size = output.size - sizeBefore;
    if (size > storedSize(to - from)) {
      throw new Error(`Bytes ${from} to ${to} took ${size} bytes, and stored blocks need ${storedSize(to - from)}`);
    }
    from = to;
  } while (from < bytes.length);
  return output.readByteArray();
}

/** Throws unless `compressed` is strictly valid, and both zlib and pako inflate it to `bytes`. */
export function checkStream(compressed: Uint8Array, bytes: Uint8Array, coverage?: Coverage) {
  const blocks = parseDeflate(compressed, coverage);
  assertSame(zlib.inflateRawSync(compressed), bytes, "zlib's output");
  assertSame(inflateRaw(compressed), bytes, "pako's output");
  return blocks;
}

/** Leaves the compressor's memory full of tempting matches: the same bytes, shifted, and going on past their end. */
function poison(random: Random, bytes: Uint8Array) {
  const start = bytes.subarray(0, random.pick([0, random.size(40)]));
  const related = concat([start, bytes, bytes.subarray(-random.size(300)), random.anything(300)]);
  compress(related, random.pick(LEVELS), cutsIn(random, related));
}

/** Compresses `bytes`, whole or in random stretches, checks the stream, and asks for the same after related data. */
export function checkCodec(random: Random, bytes: Uint8Array, level: number, coverage?: Coverage) {
  const cuts = random.between(0, 2) === 0 ? cutsIn(random, bytes) : [];
  const compressed = compress(bytes, level, cuts);
  checkStream(compressed, bytes, coverage);
  poison(random, bytes);
  assertSame(compress(bytes, level, cuts), compressed, 'The output after other data');
}

/** Writes `bytes` through a `deflateSink` with random flushes. Each must deliver all that was written before it. */
export async function checkFlushes(random: Random, bytes: Uint8Array, level: number, coverage?: Coverage) {
  const chunks: Uint8Array[] = [];
  const output = new WritableStream<Uint8Array>({ write: (chunk) => void chunks.push(chunk) });
  const sink = deflateSink(output, { codec: wasmCodec, level });
  let from = 0;
  for (const to of cutsIn(random, bytes)) {
    await sink.write(bytes.subarray(from, (from = to)));
    await sink.flush();
    const delivered = zlib.inflateRawSync(concat(chunks), { finishFlush: zlib.constants.Z_SYNC_FLUSH });
    assertSame(delivered, bytes.subarray(0, to), 'What a flush delivered');
  }
  await sink.write(bytes.subarray(from));
  await sink.close();
  checkStream(concat(chunks), bytes, coverage);
}
