import { execFileSync } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { constants, crc32, deflateRawSync, inflateRawSync } from 'node:zlib';
import { Buffer, CorruptError } from 'millrace';
import { describe, expect, test } from 'vitest';
import { Deflate64Inflater } from '../../../src/zip/read/deflate64.js';
import { CRC_32 } from '../../../src/zip/streams/checksum.js';
import { chunksOf, concat, firstDifference, noise, randomNumbers, text } from '../../support/data.js';
import { inTemporaryDirectory } from '../../support/oracles.js';

const TRAILER = noise(9, 77);

function compressWith7Zip(data: Uint8Array) {
  return inTemporaryDirectory(async (directory) => {
    // 7-Zip stores what it cannot shrink, so the method is checked.
    await writeFile(join(directory, 'data'), data);
    execFileSync('7z', ['a', '-tzip', '-mm=Deflate64', 'a.zip', 'data'], { cwd: directory });
    const archive = await readFile(join(directory, 'a.zip'));
    expect(archive.readUInt16LE(8)).toBe(9);
    const start = 30 + archive.readUInt16LE(26) + archive.readUInt16LE(28);
    return new Uint8Array(archive.subarray(start, start + archive.readUInt32LE(18)));
  });
}

function inflate(compressed: Uint8Array, sizes: number | number[] = 65_536, byteCount = 65_536) {
  const inflater = new Deflate64Inflater('The stream', CRC_32);
  const [input, output] = [new Buffer(), new Buffer()];
  for (const chunk of chunksOf(compressed, sizes)) {
    input.write(chunk);
    for (let count; (count = inflater.inflate(input, output, byteCount)) > 0;) {
      if (count > byteCount) throw new Error(`Gave ${count} bytes for ${byteCount}`);
    }
    if (!inflater.isFinished && input.size > 0) throw new Error('Gave nothing, and left input');
  }
  inflater.release();
  const { isFinished, size, checksum } = inflater;
  return { isFinished, size, checksum, bytes: output.readByteArray(), rest: input.readByteArray() };
}

function expectToInflate(compressed: Uint8Array, data: Uint8Array, sizes?: number | number[], byteCount?: number) {
  const { bytes, ...state } = inflate(concat([compressed, TRAILER]), sizes, byteCount);
  expect(firstDifference(bytes, data)).toBe(-1);
  expect(state).toEqual({ isFinished: true, size: data.length, checksum: crc32(data), rest: TRAILER });
}

// Bits as strings, in the order in which they are sent.
const code = (value: number, bitCount: number) => value.toString(2).padStart(bitCount, '0');
const field = (value: number, bitCount: number) => [...code(value, bitCount)].reverse().join('');
const pack = (bits: string) =>
  Uint8Array.from(bits.match(/.{1,8}/g)!, (byte) => parseInt([...byte].reverse().join(''), 2));
const LAST_FIXED_BLOCK = '110';
const END_OF_BLOCK = code(0, 7);
const fixedLiteral = (byte: number) => code(0x30 + byte, 8);
const longLength = (length: number) => code(0xc5, 8) + field(length - 3, 16);
const dynamicHeader = (codeLengths: number[], literalCount = 257) =>
  `101${field(literalCount - 257, 5)}${field(0, 5)}${field(codeLengths.length - 4, 4)}` +
  codeLengths.map((length) => field(length, 3)).join('');

describe('the output of 7-Zip', () => {
  const far = noise(60_000);
  const skewed = noise(200_000).map((byte, index, all) => Math.clz32((byte << 24) | (all[index + 1] << 16) | 1));

  test.each([
    ['text', text(400_000)],
    ['distances past 32 KiB', concat([far, far, far, far, far])],
    ['long runs', concat([new Uint8Array(300_000), text(100), new Uint8Array(70_000).fill(7)])],
    ['stored blocks among others', concat([text(30_000), noise(200_000), text(30_000)])],
    ['long codes', skewed],
  ])('%s', async (name, data) => {
    const compressed = await compressWith7Zip(data);
    if (name === 'distances past 32 KiB') expect(compressed.length).toBeLessThan(70_000);
    expectToInflate(compressed, data);
    expectToInflate(compressed, data, [1, 2, 3, 700], 1000);
  });

  test('may be cut anywhere, on the way in and on the way out', async () => {
    const data = text(800);
    const compressed = await compressWith7Zip(data);
    for (let cut = 1; cut < compressed.length; cut++) {
      expectToInflate(compressed, data, [cut, 9999], cut);
      const { isFinished, bytes } = inflate(compressed.subarray(0, cut));
      expect([isFinished, firstDifference(bytes, data.subarray(0, bytes.length))]).toEqual([false, -1]);
    }
    for (const byteCount of [1, 2, 9999]) expectToInflate(compressed, data, 1, byteCount);
  });
});

test('fixed blocks, with every literal', () => {
  // Without matches of 258 bytes, deflate is Deflate64.
  const data = concat([text(50_000), noise(3000), text(50_000, 2)]);
  const compressed = deflateRawSync(data, { strategy: constants.Z_FIXED });
  expect(compressed[0] & 6).toBe(2);
  expectToInflate(compressed, data, [1, 2, 3, 700], 1000);
});

test('the longest match at the longest distance, after the window has moved', () => {
  const parts = [1, 2, 3, 4].map((seed) => noise(65_535, seed));
  const stored = parts.flatMap((part) => [Uint8Array.of(0, 255, 255, 0, 0), part]);
  const match = pack(LAST_FIXED_BLOCK + longLength(65_538) + code(31, 5) + field(16_383, 14) + END_OF_BLOCK);
  const window = concat(parts).subarray(-65_536);
  const data = concat([...parts, window, window.subarray(0, 2)]);
  expectToInflate(concat([...stored, match]), data);
  expectToInflate(concat([...stored, match]), data, [65_540, 65_540, 65_540, 65_540, 1, 1, 1, 1, 1, 1, 1], 777);
});

test.each([
  ['invalid block type', '111'],
  ['invalid stored block lengths', `10000000${field(5, 16)}${field(5, 16)}`],
  ['invalid literal/length code', LAST_FIXED_BLOCK + code(0xc6, 8)],
  ['invalid distance too far back', LAST_FIXED_BLOCK + fixedLiteral(1) + longLength(3) + code(1, 5)],
  ['too many length symbols', dynamicHeader([1, 1, 0, 0], 287)],
  ['invalid code lengths set', dynamicHeader([1, 1, 1, 0])],
  ['invalid code lengths set', dynamicHeader([2, 2, 2, 0])],
  ['invalid code length code', dynamicHeader([0, 0, 0, 0])],
  ['invalid bit length repeat', `${dynamicHeader([1, 1, 0, 0])}000`],
  ['invalid bit length repeat', dynamicHeader([0, 0, 1, 1]) + `1${field(127, 7)}`.repeat(2)],
  ['missing end-of-block code', `${dynamicHeader([0, 0, 1, 1])}1${field(127, 7)}1${field(109, 7)}`],
])('refuses: %s', (fault, bits) => {
  // The decoder that is reused holds another stream's bytes.
  inflate(deflateRawSync(text(1000)));
  for (const size of [1, 99]) {
    expect(() => inflate(pack(bits), size)).toThrow(new CorruptError(`The stream is corrupt: ${fault}`));
  }
});

test('streams that are open together share nothing, and a released one is closed', () => {
  const streams = [1, 2].map((seed) => ({
    inflater: new Deflate64Inflater('The stream', CRC_32),
    input: new Buffer().write(deflateRawSync(text(5000, seed))),
    output: new Buffer(),
  }));
  for (let turn = 0; turn < 49; turn++) for (const each of streams) each.inflater.inflate(each.input, each.output, 100);
  for (const [index, { inflater, input, output }] of streams.entries()) {
    expect(output.readByteArray()).toEqual(text(4900, index + 1));
    inflater.release();
    expect(() => inflater.inflate(input, output)).toThrow('The stream is closed');
  }
});

test('a mutated stream has one outcome however it is cut, and zlib’s where the formats agree', () => {
  const next = randomNumbers(1);
  const original = deflateRawSync(text(600));
  const attempt = (action: () => Uint8Array | false) => {
    try {
      const bytes = action();
      return bytes && crc32(bytes);
    } catch (error) {
      if (error instanceof CorruptError || (error as { code?: string }).code?.startsWith('Z_')) return false;
      throw error;
    }
  };
  let acceptedCount = 0;
  for (let round = 0; round < 1000; round++) {
    const mutated = new Uint8Array(original);
    // The first byte is kept, so that the block has too few symbols to reach 285.
    mutated[1 + (next() % (mutated.length - 1))] ^= 1 << (next() % 8);
    const [whole, cut] = [9999, 1 + (next() % 9)].map((size) =>
      attempt(() => {
        const { isFinished, bytes } = inflate(mutated, size);
        return isFinished && bytes;
      }),
    );
    expect([whole, cut]).toEqual(Array(2).fill(attempt(() => inflateRawSync(mutated))));
    if (whole !== false) acceptedCount++;
  }
  expect(acceptedCount).toBeGreaterThan(100);
  expect(acceptedCount).toBeLessThan(950);
});
