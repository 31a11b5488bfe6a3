import fc from 'fast-check';
import { Buffer, CorruptError, EofError, LimitError } from 'millrace';
import { expect, test } from 'vitest';
import { fromHex, layouts, readHex } from './layouts.js';

test.each([
  ['readDecimalLong', '0', 0n, ''],
  ['readDecimalLong', '-0-', 0n, '-'],
  ['readDecimalLong', '12a', 12n, 'a'],
  ['readDecimalLong', '9007199254740993:', 2n ** 53n + 1n, ':'],
  ['readDecimalLong', '9223372036854775807/', 2n ** 63n - 1n, '/'],
  ['readDecimalLong', '-9223372036854775808', -(2n ** 63n), ''],
  ['readDecimalLong', `-${'0'.repeat(9000)}7 `, -7n, ' '],
  ['readHexadecimalUnsignedLong', 'f'.repeat(16), 2n ** 64n - 1n, ''],
  ['readHexadecimalUnsignedLong', `000${'F'.repeat(16)}G`, 2n ** 64n - 1n, 'G'],
  ['readHexadecimalUnsignedLong', 'aB09`', 0xab09n, '`'],
] as const)('%s stops at the first byte that is no digit (%#)', (read, text, value, rest) => {
  for (const buffer of layouts(text)) expect([buffer[read](), buffer.readUtf8()]).toEqual([value, rest]);
});

test.each([
  ['readDecimalLong', '', EofError],
  ['readDecimalLong', '-', EofError],
  ['readDecimalLong', '-x', CorruptError],
  ['readDecimalLong', '+1', CorruptError],
  ['readDecimalLong', '9223372036854775808', CorruptError],
  ['readDecimalLong', '-9223372036854775809', CorruptError],
  ['readHexadecimalUnsignedLong', '', EofError],
  ['readHexadecimalUnsignedLong', '-1', CorruptError],
  ['readHexadecimalUnsignedLong', 'f'.repeat(17), CorruptError],
] as const)('%s refuses "%s", and consumes nothing', (read, text, type) => {
  for (const buffer of layouts(text)) {
    expect(() => buffer[read]()).toThrow(type);
    expect(buffer.readUtf8()).toBe(text);
  }
});

test('a negative long is written in its unsigned form', () => {
  expect(new Buffer().writeHexadecimalUnsignedLong(-1n).readUtf8()).toBe('f'.repeat(16));
  expect(readHex(new Buffer().writeVarintLong(-1n))).toBe('ffffffffffffffffff01');
});

test.each([
  ['Varint', 0, '00'],
  ['Varint', 127, '7f'],
  ['Varint', 150, '9601'],
  ['Varint', 624_485, 'e58e26'],
  ['Varint', 2 ** 53 - 1, 'ffffffffffffff0f'],
  ['VarintLong', 2n ** 64n - 1n, 'ffffffffffffffffff01'],
  ['SignedVarint', 0, '00'],
  ['SignedVarint', -1, '01'],
  ['SignedVarint', 1, '02'],
  ['SignedVarint', -(2 ** 31), 'ffffffff0f'],
  ['SignedVarint', 1 - 2 ** 53, 'fdffffffffffff1f'],
] as const)('%s %s is %s', (kind, value, hex) => {
  expect(readHex(new Buffer()[`write${kind}`](value as never))).toBe(hex);
  for (const buffer of layouts(fromHex(`${hex}80`))) expect([buffer[`read${kind}`](), buffer.size]).toEqual([value, 1]);
});

test.each([
  ['readVarint', '', EofError],
  ['readVarint', '8080', EofError],
  ['readVarint', '8080808080808010', LimitError],
  ['readSignedVarint', '8080808080808020', LimitError],
  ['readVarintLong', 'ffffffffffffffffff02', CorruptError],
  ['readVarintLong', '8080808080808080808000', CorruptError],
] as const)('%s refuses %s, and consumes nothing', (read, hex, type) => {
  for (const buffer of layouts(fromHex(hex))) {
    expect(() => buffer[read]()).toThrow(type);
    expect(readHex(buffer)).toBe(hex);
  }
});

test.each([
  ['writeDecimalLong', 2n ** 63n, RangeError],
  ['writeDecimalLong', 1, TypeError],
  ['writeHexadecimalUnsignedLong', 2n ** 64n, RangeError],
  ['writeVarintLong', 2n ** 64n, RangeError],
  ['writeVarint', -1, RangeError],
  ['writeVarint', 2 ** 53, RangeError],
  ['writeSignedVarint', 0.5, RangeError],
] as const)('%s refuses %s, and writes nothing', (write, value, type) => {
  const buffer = new Buffer();
  expect(() => buffer[write](value as never)).toThrow(type);
  expect(buffer.size).toBe(0);
});

test('values of every length come back as they were written', () => {
  const property = fc.property(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 63n), fc.boolean(), (bits, shift, flip) => {
    const unsigned = bits >> shift;
    const signed = flip ? ~(unsigned >> 1n) : unsigned >> 1n;
    const safe = Number(signed % 2n ** 53n);
    const buffer = new Buffer().writeVarintLong(unsigned).writeVarint(Math.abs(safe)).writeSignedVarint(safe);
    buffer.writeHexadecimalUnsignedLong(unsigned).writeUtf8(' ').writeDecimalLong(signed);
    expect([buffer.readVarintLong(), buffer.readVarint(), buffer.readSignedVarint()]).toEqual([
      unsigned,
      Math.abs(safe),
      safe,
    ]);
    expect([buffer.readHexadecimalUnsignedLong(), buffer.readUtf8(1), buffer.readDecimalLong()]).toEqual([
      unsigned,
      ' ',
      signed,
    ]);
  });
  fc.assert(property, { numRuns: 1000 });
});
