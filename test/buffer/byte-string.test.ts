import { Buffer as NodeBuffer } from 'node:buffer';
import fc from 'fast-check';
import { ByteString, utf8Size } from 'millrace';
import { expect, test } from 'vitest';

const utf8 = ByteString.encodeUtf8;
const anyBytes = fc.uint8Array({ maxLength: 200, size: 'max' });
const repetitive = (maxLength: number) => fc.string({ unit: fc.constantFrom('a', 'b'), maxLength, size: 'max' });

// RFC 4648, section 10.
test.each([
  ['', ''],
  ['f', 'Zg=='],
  ['fo', 'Zm8='],
  ['foo', 'Zm9v'],
  ['foob', 'Zm9vYg=='],
  ['fooba', 'Zm9vYmE='],
  ['foobar', 'Zm9vYmFy'],
])('%j is %j in base64', (text, base64) => {
  expect(utf8(text).base64()).toBe(base64);
  expect(ByteString.decodeBase64(base64)!.utf8()).toBe(text);
});

test('hex and base64 agree with Node, both ways', () => {
  fc.assert(
    fc.property(anyBytes, (bytes) => {
      const node = NodeBuffer.from(bytes);
      const ours = ByteString.from(bytes);
      expect(ours.hex()).toBe(node.toString('hex'));
      expect(ours.base64()).toBe(node.toString('base64'));
      expect(ours.base64Url()).toBe(node.toString('base64url').padEnd(ours.base64().length, '='));
      for (const text of [ours.hex(), ours.hex().toUpperCase()]) {
        expect(ByteString.decodeHex(text).toByteArray()).toEqual(bytes);
      }
      for (const text of [ours.base64(), node.toString('base64url'), ours.base64().replace(/./g, '$& \t\r\n')]) {
        expect(ByteString.decodeBase64(text)!.toByteArray()).toEqual(bytes);
      }
    }),
  );
});

test.each(['/===', 'A', 'AAAAA', 'AA*A', 'AA==AA==', '=AAA', 'AAÁA', 'AA\u0141A', 'AA\0A'])(
  '%j is not base64',
  (text) => expect(ByteString.decodeBase64(text)).toBeNull(),
);

test.each(['a', '0g', ' 00 ', '0x00', '٠٠'])('%j is not hex', (text) => {
  expect(() => ByteString.decodeHex(text)).toThrow(RangeError);
});

test('searching agrees with strings', () => {
  fc.assert(
    fc.property(repetitive(24), repetitive(5), fc.nat(28), (text, pattern, from) => {
      const ours = utf8(text);
      for (const other of [utf8(pattern), NodeBuffer.from(pattern)]) {
        expect(ours.indexOf(other)).toBe(text.indexOf(pattern));
        expect(ours.indexOf(other, from)).toBe(from > text.length ? -1 : text.indexOf(pattern, from));
        expect(ours.lastIndexOf(other)).toBe(text.lastIndexOf(pattern));
        expect(ours.lastIndexOf(other, from)).toBe(text.lastIndexOf(pattern, from));
        expect(ours.startsWith(other)).toBe(text.startsWith(pattern));
        expect(ours.endsWith(other)).toBe(text.endsWith(pattern));
        expect(ours.rangeEquals(from, other)).toBe(from <= text.length && text.startsWith(pattern, from));
      }
    }),
    { numRuns: 1000 },
  );
});

test('indexes outside the bytes find nothing there', () => {
  const abc = utf8('abc');
  expect([abc.indexOf(utf8('a'), -5), abc.lastIndexOf(utf8('a'), -1)]).toEqual([0, -1]);
  expect(abc.rangeEquals(1, utf8('xbcx'), 1, 2)).toBe(true);
  expect(abc.rangeEquals(1, utf8('xbcx'), 1, 3)).toBe(false);
  expect(abc.rangeEquals(-1, abc, -1, 2)).toBe(false);
});

test('a search finishes on input that makes a naive one quadratic', () => {
  const half = 'a'.repeat(100_000);
  const text = utf8(half.repeat(10));
  expect([text.indexOf(utf8(`${half}b${half}`)), text.lastIndexOf(utf8(`${half}b${half}`))]).toEqual([-1, -1]);
});

test('order is unsigned, and agrees with Node', () => {
  expect(ByteString.of(0x7f).compareTo(ByteString.of(0x80))).toBe(-1);
  const short = fc.uint8Array({ min: 127, max: 128, maxLength: 3 });
  fc.assert(
    fc.property(short, short, (left, right) => {
      const order = NodeBuffer.compare(left, right);
      expect(ByteString.from(left).compareTo(ByteString.from(right))).toBe(order);
      expect(ByteString.from(left).equals(ByteString.from(right))).toBe(order === 0);
    }),
  );
  expect(ByteString.EMPTY.equals('')).toBe(false);
});

test('of, get and substring', () => {
  const bytes = ByteString.of(1, -1, 255, 4);
  expect([bytes.hex(), bytes.get(1), bytes.size, ByteString.EMPTY.size]).toEqual(['01ffff04', 255, 4, 0]);
  expect([bytes.substring(1, 3).hex(), bytes.substring(3).hex(), bytes.substring(4).hex()]).toEqual(['ffff', '04', '']);
});

test('only ASCII letters change case', () => {
  expect(utf8('@AZ[`az{É').toAsciiLowercase().utf8()).toBe('@az[`az{É');
  expect(utf8('@AZ[`az{é').toAsciiUppercase().utf8()).toBe('@AZ[`AZ{é');
});

test.each([
  [ByteString.EMPTY, '[size=0]'],
  [utf8('a\\b\r\n'), '[text=a\\\\b\\r\\n]'],
  [utf8('a\0'), '[hex=6100]'],
  [ByteString.of(0xff), '[hex=ff]'],
  [utf8('🍩'.repeat(64)), `[text=${'🍩'.repeat(64)}]`],
  [utf8('🍩'.repeat(65)), `[size=260 text=${'🍩'.repeat(64)}…]`],
  [utf8('\0'.repeat(64)), `[hex=${'00'.repeat(64)}]`],
  [utf8('\0'.repeat(65)), `[size=65 hex=${'00'.repeat(64)}…]`],
])('toString, case %#', (bytes, expected) => expect(String(bytes)).toBe(expected));

test('bad arguments are refused', () => {
  const bytes = utf8('Hello, World!');
  const outOfRange = [() => bytes.substring(8, 7), () => bytes.substring(0, 14), () => bytes.get(13)];
  for (const call of [...outOfRange, () => ByteString.of(256)]) expect(call).toThrow(RangeError);
  for (const call of [ByteString.decodeHex, ByteString.decodeBase64, utf8Size, bytes.indexOf.bind(bytes)]) {
    expect(() => call(5 as never)).toThrow(TypeError);
  }
});
