import { crc32, gunzipSync, gzipSync } from 'node:zlib';
import { gunzipSource } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { concat, streamOf, text } from '../../support/data.js';
import { checkPoolAfterEach, expectBytes, RecordingSink } from '../../support/streams.js';
import { corrupt, FORMATS, readAndClose } from './formats.js';

checkPoolAfterEach();

const PLAIN = text(200);
const ascii = (value: string) => new TextEncoder().encode(value);

function flipped(bytes: Uint8Array, index: number, mask = 1) {
  const copy = new Uint8Array(bytes);
  copy[(index + copy.length) % copy.length] ^= mask;
  return copy;
}

describe.each(FORMATS)('$name', ({ name, nodeCompress, nodeDecompress, decompressSource, decompressSink }) => {
  const compressed = nodeCompress(PLAIN);

  test('is read a byte at a time', async () => {
    expectBytes(await decompressSource(streamOf(compressed, 1)).readByteArray(), PLAIN);
  });

  test('cut off at any length is an error, and a sink aborts its output', async () => {
    for (let size = 0; size < compressed.length; size++) {
      const start = compressed.subarray(0, size);
      await expect(readAndClose(decompressSource(start))).rejects.toMatchObject(corrupt('cut off'));
      const output = new RecordingSink();
      const sink = decompressSink(output);
      await sink.write(start);
      await expect(sink.close()).rejects.toMatchObject(corrupt('cut off'));
      expect(output.calls.filter((call) => call !== 'write')).toEqual(['abort']);
    }
  });

  test('with any bit flipped is refused, or read just as Node reads it', async () => {
    let refusedCount = 0;
    for (let bit = 0; bit < compressed.length * 8; bit++) {
      const damaged = flipped(compressed, bit >> 3, 1 << (bit & 7));
      const result = await readAndClose(decompressSource(damaged)).catch(
        (error) => void expect(error).toMatchObject(corrupt()),
      );
      if (result) expectBytes(result, name === 'deflate' ? nodeDecompress(damaged) : PLAIN);
      else refusedCount++;
    }
    expect(refusedCount).toBeGreaterThan(100);
  });

  test('followed by other bytes gives its data, then an error that stays', async () => {
    const source = decompressSource(concat([compressed, ascii('junk')]));
    expectBytes(await source.readByteArray(PLAIN.length), PLAIN);
    await expect(source.exhausted()).rejects.toMatchObject(corrupt(/other bytes|must start with/));
    await expect(source.exhausted()).rejects.toMatchObject(corrupt());
  });
});

test.each([
  [FORMATS[0], -8, 'CRC-32'],
  [FORMATS[0], -4, 'length'],
  [FORMATS[0], 0, 'Not a gzip stream'],
  [FORMATS[0], 2, 'unknown method 9'],
  [FORMATS[1], -1, 'Adler-32'],
  [FORMATS[1], 1, 'Not a zlib stream'],
])('damage %# is named, before any byte of a short stream is given', async (format, index, message) => {
  const source = format.decompressSource(flipped(format.nodeCompress(PLAIN), index));
  await expect(source.readByte()).rejects.toMatchObject(corrupt(message));
});

describe('a gzip header with every field', () => {
  const header = concat([Uint8Array.of(31, 139, 8, 0x1f, 1, 2, 3, 4, 0, 3, 3, 0, 9, 0, 9), ascii('a.txt\0note\0')]);
  const crc = crc32(header);
  const member = concat([header, Uint8Array.of(crc, crc >> 8), gzipSync(PLAIN).subarray(10)]);

  test.each([1, 1000])('is skipped, in chunks of %i', async (size) => {
    expectBytes(gunzipSync(member), PLAIN);
    expectBytes(await gunzipSource(streamOf(member, size)).readByteArray(), PLAIN);
  });

  test.each([4, 13, 16, 22, header.length])('fails its CRC when byte %i changes', async (index) => {
    await expect(gunzipSource(flipped(member, index)).readByte()).rejects.toMatchObject(corrupt('header CRC'));
  });
});

describe('gzip members', () => {
  const members = concat(['one ', '', 'two'].map((part) => gzipSync(part)));

  test.each([1, 7, 1000])('read as one, with or without zero padding, in chunks of %i', async (size) => {
    expect(await gunzipSource(streamOf(members, size)).readUtf8()).toBe('one two');
    expect(await gunzipSource(streamOf(concat([members, new Uint8Array(99)]), size)).readUtf8()).toBe('one two');
  });

  test('a later one that is cut off, or hidden behind padding, is an error', async () => {
    await expect(readAndClose(gunzipSource(concat([members, Uint8Array.of(31)])))).rejects.toMatchObject(
      corrupt('cut'),
    );
    const hidden = concat([members, new Uint8Array(3), members]);
    await expect(readAndClose(gunzipSource(hidden))).rejects.toMatchObject(corrupt('other bytes'));
  });
});
