// The compressor's tests are only as strict as this parser.
import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { concat, noise, text } from '../../support/data.js';
import { Coverage, parseDeflate } from '../../support/deflate/parser.js';

/** Packs fields of `[value, bitCount]`, lowest bit first. */
function pack(fields: number[][]) {
  const bits = fields.flatMap(([value, count]) => Array.from({ length: count }, (_, index) => (value >> index) & 1));
  const bytes = new Uint8Array(Math.ceil(bits.length / 8));
  bits.forEach((bit, index) => (bytes[index >> 3] |= bit << (index & 7)));
  return bytes;
}

/** An empty dynamic block. Its code-length code has a bit each for 0 and 1, and so have byte 0 and the block's end. */
function dynamicBlock({ literalCount = 257, distances = [1, 1], firstLiterals = [1] }) {
  const literals = Array.from({ length: literalCount }, (_, symbol) => firstLiterals[symbol] ?? Number(symbol === 256));
  return pack([
    [0b101, 3],
    [literalCount - 257, 5],
    [distances.length - 1, 5],
    [18 - 4, 4],
    ...Array.from({ length: 18 }, (_, index) => [Number(index === 3 || index === 17), 3]),
    ...[...literals, ...distances, 1].map((bit) => [bit, 1]),
  ]);
}

test("reads zlib's blocks of every type", () => {
  const coverage = new Coverage();
  for (const bytes of [text(20), noise(500), concat([text(9000), new Uint8Array(600)])]) {
    expect(parseDeflate(zlib.deflateRawSync(bytes), coverage)).toMatchObject([{ byteCount: bytes.length }]);
  }
  expect(coverage.blocks).toEqual({ stored: 1, fixed: 1, dynamic: 1 });
  expect([coverage.lengths[258], coverage.distances[1], coverage.distances[32_768]]).toEqual([1, 1, 0]);
});

test('refuses a lone distance code, which zlib accepts', () => {
  expect(parseDeflate(dynamicBlock({}))).toEqual([{ type: 'dynamic', byteCount: 0 }]);
  expect(zlib.inflateRawSync(dynamicBlock({ distances: [1] }))).toHaveLength(0);
  expect(() => parseDeflate(dynamicBlock({ distances: [1] }))).toThrow('distance code is incomplete');
});

test.each([
  ['distance code is incomplete', dynamicBlock({ distances: [0] })],
  ['literal code is incomplete', dynamicBlock({ firstLiterals: [0] })],
  ['literal code is oversubscribed', dynamicBlock({ firstLiterals: [1, 1] })],
  ['HLIT gives 287', dynamicBlock({ literalCount: 287 })],
  ['HDIST gives 31', dynamicBlock({ distances: [1, 1, ...Array(29).fill(0)] })],
  ['does not end where', concat([dynamicBlock({}), Uint8Array.of(0)])],
  ['ends inside a block', dynamicBlock({}).subarray(0, -1)],
  ['before the start', zlib.deflateRawSync(text(50), { dictionary: text(50) })],
])('refuses: %s', (message, bytes) => {
  expect(() => parseDeflate(bytes)).toThrow(message);
});
