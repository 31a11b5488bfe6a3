// A failure of the one-step inflater is hidden by pako, which takes over. So it is tested by itself.
import { constants, deflateRawSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { openZip, zipStream } from 'millrace/zip';
import { expect, test } from 'vitest';
import type { Entry } from '../../../src/zip/read/entry.js';
import { inflateInOneStep } from '../../../src/zip/read/one-step.js';
import { concat, noise } from '../../support/data.js';
import { checkPoolAfterEach, expectBytes } from '../../support/streams.js';

checkPoolAfterEach();

function inflate(compressed: Uint8Array, content: Uint8Array, size = content.length) {
  const trailer = gzipSync(content, { level: 0 });
  return inflateInOneStep(
    { size, crc32: trailer.readUInt32LE(trailer.length - 8) } as Entry,
    compressed,
  )?.readByteArray();
}

/** Each byte is about half as common as the one before it, which makes for long codes. */
function skewed(size: number, seed: number) {
  return Uint8Array.from(new Uint32Array(noise(4 * size, seed).buffer), Math.clz32);
}

const pieces = fc.tuple(fc.nat(2), fc.nat(9000), fc.integer({ min: 1, max: 4 })).map(([kind, size, seed]) => {
  if (kind === 0) return noise(size, seed);
  return kind === 1 ? skewed(size, seed) : Uint8Array.from({ length: size }, (_, index) => index % seed ** 2);
});
const { Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE } = constants;
const streams = fc
  .tuple(
    fc.array(pieces, { maxLength: 12 }),
    fc.record({
      level: fc.nat(9),
      memLevel: fc.integer({ min: 1, max: 9 }),
      strategy: fc.constantFrom(Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE),
    }),
  )
  .map(([parts, options]) => ({ content: concat(parts), compressed: deflateRawSync(concat(parts), options) }));

test('it inflates all that zlib makes, at the right size only', () => {
  fc.assert(
    fc.property(streams, ({ content, compressed }) => {
      expectBytes(inflate(compressed, content)!, content);
      expect(inflate(compressed, content, content.length + 1)).toBeUndefined();
      if (content.length > 0) expect(inflate(compressed, content, content.length - 1)).toBeUndefined();
    }),
    { numRuns: 200 },
  );
});

test('a stream that is cut off is not completed by what the last one left in memory', () => {
  fc.assert(
    fc.property(streams, fc.nat(), ({ content, compressed }, cut) => {
      inflate(compressed, content);
      expect(inflate(compressed.subarray(0, cut % compressed.length), content)).toBeUndefined();
    }),
  );
});

test('a changed bit gives the right bytes or none', () => {
  fc.assert(
    fc.property(streams, fc.nat(600), ({ content, compressed }, bit) => {
      compressed[(bit >> 3) % compressed.length] ^= 1 << (bit & 7);
      expectBytes(inflate(compressed, content) ?? content, content);
    }),
    { numRuns: 200 },
  );
});

test('a small entry that was read to its end and closed refuses further reads', async () => {
  const zip = await openZip(await new Response(zipStream([{ name: 'a', data: 'a'.repeat(99) }])).blob());
  const source = await zip.source('a');
  expect([await source.readUtf8(), await source.readUtf8()]).toEqual(['a'.repeat(99), '']);
  await source.close();
  await expect(source.readUtf8()).rejects.toMatchObject({ code: 'CLOSED' });
});
