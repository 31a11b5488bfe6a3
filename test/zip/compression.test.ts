import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { concat, iterableOf, noise, streamOf, text } from '../support/data.js';
import { expectBytes, INPUTS, KIB, MIB, watchPool, WRITERS, zip, zipOne } from '../support/zip-helpers.js';
import { DEFLATED, STORED } from '../support/zip-parser.js';

watchPool();

describe.each(['Uint8Array', 'Blob', 'ReadableStream'])("'auto' on a %s", (kind) => {
  test.each(
    Object.entries({
      text: () => text(600 * KIB),
      noise: () => noise(600 * KIB),
      'text after noise': () => concat([noise(MIB + 77), text(600 * KIB)]),
      'text after a short noisy start': () => concat([noise(20 * KIB), text(100 * KIB)]),
      'noise after text': () => concat([text(300 * KIB + 77), noise(600 * KIB)]),
      'repeated noise': () => concat(Array(100).fill(noise(5_003))),
      'noise repeated far apart': () => concat(Array(20).fill(noise(30_011))),
      'base64 of noise': () => new TextEncoder().encode(Buffer.from(noise(300 * KIB)).toString('base64')),
      'text that comes back after noise': () => concat([text(32 * KIB), noise(64 * KIB), text(32 * KIB)]),
      zeros: () => new Uint8Array(MIB),
    }),
  )('does about as well as zlib on %s', async (_, make) => {
    const bytes = make();
    const entry = await zipOne({ data: INPUTS[kind](bytes) });
    expectBytes(entry.data, bytes);
    expect(entry.compressedSize).toBeLessThan(deflateRawSync(bytes).length * 1.03 + bytes.length / 100);
  });
});

test("'auto' judges by content, not by name", async () => {
  expect((await zipOne({ name: 'photo.jpg', data: text(50 * KIB) })).method).toBe(DEFLATED);
  expect((await zipOne({ name: 'notes.txt', data: noise(50 * KIB) })).method).toBe(STORED);
});

test("'auto' never makes a small file larger", async () => {
  for (const size of [1, 2, 5, 30, 200, 2_000]) {
    for (const data of [text(size), noise(size)])
      expect((await zipOne({ data })).compressedSize).toBeLessThanOrEqual(size);
  }
});

test('`level` and `compress` on an entry override those of the archive', async () => {
  const data = text(100 * KIB);
  const sizeOf = async (entry, options?) => (await zipOne({ data, ...entry }, options)).compressedSize;
  expect(await sizeOf({}, { level: 1 })).toBeGreaterThan(await sizeOf({}));
  expect(await sizeOf({ level: 6 }, { level: 1 })).toBe(await sizeOf({}));
  expect(await sizeOf({}, { compress: false })).toBe(data.length);
  expect(await sizeOf({ compress: true }, { compress: false })).toBe(await sizeOf({ compress: true }));
});

describe('the form of an entry', () => {
  test.each(['string', 'Uint8Array', 'ArrayBuffer', 'ByteString', 'Blob'])(
    'a stored %s has no descriptor',
    async (kind) => {
      for (const size of [5, MIB, 8 * MIB + 1]) {
        const entry = await zipOne({ data: INPUTS[kind](new Uint8Array(size)), compress: false });
        expect(entry).toMatchObject({ method: STORED, descriptor: undefined, size });
      }
    },
  );

  test("one-pass noise goes in deflate's stored blocks", async () => {
    const entry = await zipOne({ data: streamOf(noise(MIB)) });
    expect(entry).toMatchObject({ method: DEFLATED, versionNeeded: 20, descriptor: { size: MIB } });
    expect(entry.compressedSize).toBeLessThan(MIB * 1.001);
  });

  test('only `compress: false` on a one-pass input is stored with a descriptor', async () => {
    const entry = await zipOne({ data: streamOf(noise(MIB)), compress: false });
    expect(entry).toMatchObject({ method: STORED, descriptor: { size: MIB } });
    const levelZero = await zipOne({ data: streamOf(text(MIB)), level: 0 });
    expect(levelZero.method).toBe(DEFLATED);
  });

  test.each(Object.entries(INPUTS))('an empty %s is stored with no descriptor', async (_, make) => {
    for (const compress of ['auto', true, false]) {
      const entry = await zipOne({ data: make(new Uint8Array()), compress });
      expect(entry).toMatchObject({ method: STORED, descriptor: undefined, compressedSize: 0 });
    }
  });
});

describe('the same input gives the same bytes', () => {
  const mixed = concat([text(270 * KIB), noise(270 * KIB), text(50_001, 2)]);
  const entriesOf = (make) =>
    [mixed, text(999), noise(999)].map((bytes, index) => ({ name: `${index}`, data: make(bytes) }));

  test.each(['auto', true, false])('however a stream is chunked, with compress: %s', async (compress) => {
    const expected = await zip(entriesOf(streamOf), { compress });
    for (const make of [
      (bytes) => streamOf(bytes, [1, 0, 8191, 333]),
      (bytes) => streamOf(bytes, 256 * KIB),
      (bytes) => streamOf(bytes, MIB),
      (bytes) => iterableOf(bytes, 16 * KIB + 1),
      INPUTS.function,
    ]) {
      expectBytes(await zip(entriesOf(make), { compress }), expected);
    }
  });

  test('from either writer, after other exports and beside them', async () => {
    const expected = await zip(entriesOf(streamOf));
    const other = (level) => zip([{ name: 'other', data: streamOf(text(600 * KIB, 9), 5_000) }], { level });
    await other(9);
    const [first, , second] = await Promise.all([
      zip(entriesOf(streamOf)),
      other(1),
      WRITERS.ZipWriter(entriesOf(streamOf)),
    ]);
    expectBytes(first, expected);
    expectBytes(second, expected);
  });
});
