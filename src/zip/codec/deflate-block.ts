import type { Buffer } from '../../buffer/buffer.js';
import { adoptForHandover } from '../../buffer/handover.js';
import type { Awaitable } from '../../closeable.js';
import type { Codec, Stretch } from './codec.js';
import { findNoise, UNIT_SIZE } from './noise.js';

const MAXIMUM_STORED_SIZE = 0xffff;
const STORED_HEADER_SIZE = 5;

/** How to compress. */
export interface Compression {
  readonly codec: Codec;
  /** From 1 to 9, or 0 for stored blocks only. */
  readonly level: number;
  /** Whether noise goes around the codec, in stored blocks. */
  readonly skipsNoise: boolean;
}

/** Appends a stretch as deflate's stored blocks (RFC 1951, section 3.2.4). The output must be at a byte boundary. */
function writeStoredBlocks({ bytes, from, to, isLast }: Stretch, output: Buffer): void {
  const blockCount = Math.ceil((to - from) / MAXIMUM_STORED_SIZE) || 1;
  const blocks = new Uint8Array(blockCount * STORED_HEADER_SIZE + to - from);
  for (let offset = 0; offset < blocks.length;) {
    const size = Math.min(MAXIMUM_STORED_SIZE, to - from);
    blocks.set([isLast && from + size === to ? 1 : 0, size, size >> 8, ~size, ~size >> 8], offset);
    blocks.set(bytes.subarray(from, (from += size)), offset + STORED_HEADER_SIZE);
    offset += STORED_HEADER_SIZE + size;
  }
  adoptForHandover(output, blocks);
}

/** Appends the deflate form of one block of input to `output`. */
export function deflateBlock(block: Stretch, compression: Compression, output: Buffer): Awaitable<void> {
  const { codec, level, skipsNoise } = compression;
  if (level === 0) return writeStoredBlocks(block, output);
  const noise = skipsNoise ? findNoise(block.bytes, block.from, block.to) : [];
  return noise.includes(true) ? deflateRuns(block, noise, compression, output) : codec.deflate(block, level, output);
}

/** Stores the runs of units that are noise, and compresses the others. */
async function deflateRuns(block: Stretch, noise: boolean[], compression: Compression, output: Buffer): Promise<void> {
  for (let first = 0, end; first < noise.length; first = end) {
    end = noise.indexOf(!noise[first], first);
    if (end < 0) end = noise.length;
    const to = Math.min(block.to, block.from + end * UNIT_SIZE);
    const run = {
      bytes: block.bytes,
      from: block.from + first * UNIT_SIZE,
      to,
      isLast: block.isLast && to === block.to,
    };
    if (noise[first]) writeStoredBlocks(run, output);
    else await compression.codec.deflate(run, compression.level, output);
  }
}
