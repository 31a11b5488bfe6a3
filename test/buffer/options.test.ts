import fc from 'fast-check';
import { Buffer, ByteString, Options } from 'millrace';
import { expect, test } from 'vitest';
import { segmentsOf } from '../../src/buffer/byte-queue.js';
import { NEEDS_MORE, selectIndex } from '../../src/buffer/options.js';

function select(text: string, options: string[], mayGrow = false) {
  // A segment for each byte.
  const buffer = new Buffer();
  for (const byte of new TextEncoder().encode(text)) buffer.adopt(Uint8Array.of(byte));
  const index = selectIndex(segmentsOf(buffer), Options.of(...options), mayGrow);
  expect(buffer.readUtf8()).toBe(text);
  return index;
}

test('the first listed match wins, not the longest', () => {
  expect(select('abcdef', ['abcd', 'abc', 'abcde'])).toBe(0);
  expect(select('abcx', ['abcd', 'abc', 'abcde'])).toBe(1);
  expect(select('abx', ['abcd', 'abc', 'abcde'])).toBe(-1);
  expect(select('', [], true)).toBe(-1);
});

test('it agrees with a plain search, and asks for more only when more could change the answer', () => {
  const word = (minLength: number) => fc.string({ unit: fc.constantFrom('a', 'b', 'é'), minLength, maxLength: 4 });
  fc.assert(
    fc.property(word(0), fc.array(word(1)), (text, options) => {
      const model = (input: string) => options.findIndex((option) => input.startsWith(option));
      const couldChange = options.some((option) => option.startsWith(text) && model(option) !== model(text));
      expect(select(text, options)).toBe(model(text));
      expect(select(text, options, true)).toBe(couldChange ? NEEDS_MORE : model(text));
    }),
    { numRuns: 1000 },
  );
});

test('options can be listed, and bad ones are refused', () => {
  const options = Options.of('é', ByteString.of(0xff));
  expect([options.size, options.get(0).hex(), options.get(1).hex()]).toEqual([2, 'c3a9', 'ff']);
  expect(() => options.get(2)).toThrow(RangeError);
  expect(() => Options.of('a', '')).toThrow(RangeError);
  expect(() => Options.of(1 as never)).toThrow(TypeError);
  expect(() => selectIndex(segmentsOf(new Buffer()), ['a'] as never)).toThrow(TypeError);
});
