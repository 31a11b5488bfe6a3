import fc from 'fast-check';
import { Buffer, ByteString } from 'millrace';
import { afterEach, expect, test, vi } from 'vitest';
import { utf8Size } from '../../src/buffer/utf8.js';
import { chunksOf, firstDifference } from '../support/data.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
const EDGE_UNITS = [0, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xe000, 0xfeff, 0xffff];
const EDGE_BYTES = [0, 0x41, 0x80, 0x8f, 0x90, 0xa0, 0xbb, 0xbf, 0xc0, 0xc2, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5, 0xff];

afterEach(() => vi.restoreAllMocks());

/** A buffer whose first segment has `room` bytes left. Skip `8192 - room` bytes to reach what is written next. */
const nearEdge = (room: number) => new Buffer().write(new Uint8Array(8192 - room));

test('text is written as TextEncoder writes it, wherever the segment ends', () => {
  const unit = fc.oneof(fc.constantFrom(...EDGE_UNITS), fc.nat(0xffff)).map((code) => String.fromCharCode(code));
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 130, size: 'max' }), fc.nat(300), (text, room) => {
      const buffer = nearEdge(room).writeUtf8(text);
      buffer.skip(8192 - room);
      expect(utf8Size(text)).toBe(buffer.size);
      expect(firstDifference(buffer.readByteArray(), encoder.encode(text))).toBe(-1);
    }),
    { numRuns: 500 },
  );
});

test('every code point is written right, alone and in bulk', () => {
  const characters = Array.from({ length: 0x110000 }, (_, codePoint) => String.fromCodePoint(codePoint));
  // This keeps the last high surrogate from pairing with the first low one.
  characters[0xdbff] += ' ';
  const text = characters.join('');
  const buffer = new Buffer();
  for (const character of characters) buffer.writeUtf8(character);
  expect(firstDifference(buffer.readByteArray(), encoder.encode(text))).toBe(-1);
  expect(firstDifference(buffer.writeUtf8(text).readByteArray(), encoder.encode(text))).toBe(-1);
});

test.each(['😀', '\ud800', '\udc00', '\ud800😀', '€'])('%j survives where long text is cut into slices', (middle) => {
  for (let length = 16_380; length <= 16_386; length++) {
    for (const text of ['€'.repeat(length) + middle, 'a'.repeat(length) + middle.repeat(3)]) {
      expect(firstDifference(new Buffer().writeUtf8(text).readByteArray(), encoder.encode(text))).toBe(-1);
    }
  }
});

test('any bytes are read as TextDecoder reads them, wherever the segments end', () => {
  const input = fc.oneof(
    fc.array(fc.constantFrom(...EDGE_BYTES), { maxLength: 70, size: 'max' }),
    fc.array(fc.nat(0x7f), { maxLength: 70, size: 'max' }),
  );
  fc.assert(
    fc.property(input, fc.integer({ min: 1, max: 70 }), (values, cut) => {
      const bytes = Uint8Array.from(values);
      const pooled = nearEdge(cut).write(bytes);
      pooled.skip(8192 - cut);
      const adopted = new Buffer();
      for (const chunk of chunksOf(bytes, cut)) adopted.adopt(chunk);
      for (const text of [pooled.readUtf8(), adopted.readUtf8(), ByteString.from(bytes).utf8()]) {
        expect(text).toBe(decoder.decode(bytes));
      }
    }),
    { numRuns: 500 },
  );
});

test('a lone surrogate becomes U+FFFD, and a byte-order mark is kept', () => {
  expect(new Buffer().writeUtf8('\ud800').readByteArray()).toEqual(Uint8Array.of(0xef, 0xbf, 0xbd));
  expect(new Buffer().writeUtf8('\ufeffa').readUtf8()).toBe('\ufeffa');
});

test('a character that one read cuts does not reach into the next', () => {
  const buffer = new Buffer().writeUtf8('€é');
  expect([buffer.readUtf8(2), buffer.readUtf8()]).toEqual(['\ufffd', '\ufffdé']);
});

test.each([
  ['shared', new SharedArrayBuffer(2)],
  ['resizable', Reflect.construct(ArrayBuffer, [2, { maxByteLength: 4 }]) as ArrayBuffer],
])('adopted %s memory, which browsers refuse to decode, is copied first', (_, memory) => {
  const bytes = new Uint8Array(memory);
  bytes.set([0xc3, 0xa9]);
  const decode = vi.spyOn(TextDecoder.prototype, 'decode');
  expect(new Buffer().adopt(bytes).readUtf8()).toBe('é');
  expect((decode.mock.lastCall![0] as Uint8Array).buffer).not.toBe(memory);
});
