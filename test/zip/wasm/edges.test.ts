import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { concat, noise, text } from '../../support/data.js';
import { checkCodec, checkStream, compress, LEVELS, storedSize } from '../../support/deflate/checks.js';
import { echo, GENERATORS, matchesOf, Random, STRETCH_SIZE, WINDOW_SIZE } from '../../support/deflate/generators.js';
import { countSeen, Coverage } from '../../support/deflate/parser.js';

/** Generators of short inputs can afford more cases at each level. */
const CASE_COUNTS = { tiny: 30, small: 10, 'a match at the end': 15, 'trailing zeros': 15, 'the longest lengths': 3 };

function coverageOf(inputs: Uint8Array[], level: number) {
  const coverage = new Coverage();
  for (const bytes of inputs) checkStream(compress(bytes, level), bytes, coverage);
  return coverage;
}

const samples = (name: string, count: number) =>
  Array.from({ length: count }, (_, seed) => GENERATORS[name](new Random(seed)));

test.each(Object.keys(GENERATORS))('%s: valid, exact, bounded and unswayed by earlier data at every level', (name) => {
  for (const level of LEVELS) {
    const property = fc.property(fc.noBias(fc.noShrink(fc.nat())), (seed) => {
      const random = new Random(seed + level);
      checkCodec(random, GENERATORS[name](random), level);
    });
    expect(() => fc.assert(property, { numRuns: CASE_COUNTS[name] ?? 1 }), `level ${level}`).not.toThrow();
  }
});

describe.each(LEVELS)('level %i', (level) => {
  test('every size from 0 to 40, cut at every offset', () => {
    for (let size = 0; size <= 40; size++) {
      for (const bytes of [new Uint8Array(size), text(size), noise(size)]) {
        checkStream(compress(bytes, level), bytes);
        if (size === 40) for (let cut = 1; cut < size; cut++) checkStream(compress(bytes, level, [cut]), bytes);
      }
    }
  });

  test('matches at distance 32,768, also into the stretch before, and not at 32,769', () => {
    const [within, beyond] = [0, 1].map((excess) => echo(new Random(1), WINDOW_SIZE + excess, 200));
    for (const lead of [0, 5000, STRETCH_SIZE - WINDOW_SIZE]) {
      const reach = (tail) => coverageOf([concat([new Uint8Array(lead).fill(7), tail])], level).distances[WINDOW_SIZE];
      expect([reach(within), reach(beyond)], `after ${lead} bytes`).toEqual([1, 0]);
    }
  });

  test.each([257, 258, 259])('a repeat of %i bytes', (length) => {
    const { lengths } = coverageOf([matchesOf(new Random(1), [length])], level);
    expect(lengths.lastIndexOf(1)).toBe(Math.min(length, 258));
  });

  test("a match ends at the input's end", () => {
    expect(coverageOf([echo(new Random(1), 500, 100)], level).matchesAtEnd).toBe(1);
  });

  test('each block takes the smallest type', () => {
    const typesOf = (bytes) => checkStream(compress(bytes, level), bytes).map(({ type }) => type);
    expect(typesOf(text(30))).toEqual(['fixed']);
    expect(typesOf(text(3000))).toEqual(['dynamic']);
    expect(typesOf(noise(3000))).toEqual(['stored']);
  });

  test('noise grows by no more than stored blocks need', () => {
    for (const size of [65_535, 65_536, 2 * 65_535, STRETCH_SIZE]) {
      expect(compress(noise(size), level).length).toBeLessThanOrEqual(storedSize(size));
    }
  });
});

describe('the generators reach', () => {
  test('every length and distance symbol', () => {
    const coverage = coverageOf([...samples('every length', 4), ...samples('every distance', 2)], 9);
    // A match of three bytes seldom pays, so a compressor need not look for one.
    expect(countSeen(coverage.lengths.subarray(4))).toBe(255);
    expect(countSeen(coverage.distanceSymbols)).toBe(30);
  });

  test.each([
    ['Fibonacci literals', 'literal', 15],
    ['Fibonacci distances', 'distance', 15],
    ['Fibonacci code lengths', 'codeLength', 7],
  ])('the longest code, with %s', (name, code, bitCount) => {
    expect(coverageOf(samples(name, 6), 6).longestCodes[code]).toBe(bitCount);
  });
});
