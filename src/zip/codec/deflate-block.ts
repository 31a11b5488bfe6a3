import type { Buffer } from '../../buffer/buffer.js';
import type { Codec, Stretch } from './codec.js';
import { findNoise, UNIT_SIZE } from './noise.js';

const MAXIMUM_STORED_SIZE = 0xffff;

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
  do {
    const size = Math.min(MAXIMUM_STORED_SIZE, to - from);
    output.writeByte(isLast && from + size === to ? 1 : 0);
    output.writeShortLe(size).writeShortLe(~size).write(bytes, from, size);
    from += size;
  } while (from < to);
}

/** Appends the deflate form of one block of input to `output`. */
export async function deflateBlock(block: Stretch, compression: Compression, output: Buffer): Promise<void> {
  const { codec, level, skipsNoise } = compression;
  if (level === 0) return writeStoredBlocks(block, output);
  const noise = skipsNoise ? findNoise(block.bytes, block.from, block.to) : [];
  if (!noise.includes(true)) return codec.deflate(block, level, output);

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
    else await codec.deflate(run, level, output);
  }
}
