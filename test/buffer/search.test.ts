import fc from 'fast-check';
import { Buffer, ByteString, Options } from 'millrace';
import { expect, test } from 'vitest';
import { findPattern } from '../../src/buffer/search.js';
import { segmentsOf } from '../../src/buffer/byte-queue.js';
import { withPoolFull } from '../pool/helpers.js';
import { noise } from '../support/data.js';
import { layouts } from './layouts.js';

const utf8 = (text: string) => ByteString.encodeUtf8(text);

test.each([2, 3, 15, 16, 17, 33])('a run of %i bytes is found if it starts in the range', (length) => {
  const run = noise(length, length);
  for (const buffer of layouts(Uint8Array.of(...run.subarray(0, -1), ...run))) {
    const at = length - 1;
    const found = [
      buffer.indexOf(run),
      buffer.indexOf(run, at, at + 1),
      buffer.indexOf(run, 0, at),
      buffer.indexOf(run, at + 1),
    ];
    expect(found).toEqual([at, at, -1, -1]);
  }
});

test('a run is found across the edges of the windows in which an adopted array is searched', () => {
  const run = noise(20);
  for (const edge of [256, 768, 32_512, 48_896]) {
    for (let at = edge - 21; at <= edge; at++) {
      const bytes = new Uint8Array(50_000);
      bytes.set(run, at);
      expect(new Buffer().adopt(bytes).indexOf(run)).toBe(at);
    }
  }
});

test('searches over two letters, where near misses abound, agree with Node', () => {
  const piece = fc.tuple(fc.oneof(fc.nat(40), fc.nat(9000)), fc.boolean());
  const pieces = fc.array(piece, { maxLength: 6 });
  const property = fc.property(
    pieces,
    fc.nat(),
    fc.integer({ min: 1, max: 70 }),
    fc.nat(300),
    (parts, at, length, from) => {
      const buffer = new Buffer();
      parts.forEach(([byteCount, adopts], seed) => {
        buffer[adopts ? 'adopt' : 'write'](noise(byteCount, seed).map((byte) => (byte < 30 ? 0xff : 0)));
      });
      const whole = globalThis.Buffer.from(buffer.writeByte(0).snapshot().toByteArray());
      const run = whole.subarray(at % whole.length).subarray(0, length);
      expect(buffer.indexOf(run, from)).toBe(whole.indexOf(run, from));
      buffer.clear();
    },
  );
  fc.assert(property, { numRuns: 400 });
  withPoolFull(() => fc.assert(property));
});

test.each([0, 250, 499])('a needle of a, with one b at %i, is looked at a few times for each byte searched', (at) => {
  const needle = new Uint8Array(500).fill(0x61).fill(0x62, at, at + 1);
  let looks = 0;
  const counted = new Proxy(needle, {
    get(target, key) {
      looks++;
      const value = Reflect.get(target, key);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
  const buffer = new Buffer().writeUtf8('a'.repeat(20_000)).write(needle);
  expect(findPattern(segmentsOf(buffer), counted, 0, buffer.size)).toBe(20_000);
  expect(looks).toBeLessThan(5 * buffer.size);
});

test('indexOfElement tells every byte from every other', () => {
  const all = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  for (const buffer of [new Buffer().write(all), new Buffer().adopt(all)]) {
    for (const byte of all) {
      const set = Uint8Array.of(byte);
      const found = [
        buffer.indexOfElement(set),
        buffer.indexOfElement(set, 0, byte),
        buffer.indexOfElement(set, byte + 1),
      ];
      expect(found).toEqual([byte, -1, -1]);
    }
    expect([buffer.indexOfElement(utf8('zb;')), buffer.indexOfElement(utf8(''))]).toEqual([0x3b, -1]);
  }
});

test('an empty or mistyped target is refused', () => {
  expect(() => new Buffer().indexOf(utf8(''))).toThrow(RangeError);
  expect(() => new Buffer().indexOf('a' as never)).toThrow(TypeError);
});

test('rangeEquals is false where either range runs out', () => {
  for (const buffer of layouts('abcdef')) {
    expect([buffer.rangeEquals(1, utf8('bcdef')), buffer.rangeEquals(2, utf8('xcdx'), 1, 2)]).toEqual([true, true]);
    expect([buffer.rangeEquals(1, utf8('bcdex')), buffer.rangeEquals(5, utf8('fg'))]).toEqual([false, false]);
    expect([buffer.rangeEquals(0, utf8('a'), 0, 2), buffer.rangeEquals(6, utf8(''))]).toEqual([false, true]);
  }
});

test('select takes the first listed match, and consumes nothing without one', () => {
  for (const buffer of layouts('abcdef')) {
    expect(buffer.select(Options.of('abx', 'abcdefg'))).toBe(-1);
    expect([buffer.select(Options.of('abcd', 'abc', 'abcde')), buffer.readUtf8()]).toEqual([0, 'ef']);
  }
});
