import { crc32 as zlibCrc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { crc32 } from '../../src/pool/crc32.js';
import { STAGING_SIZE } from '../../src/pool/engine.js';
import { compact, copy } from '../../src/pool/kernels.js';
import { useEngine } from '../../src/pool/pool.js';
import { indexOfByte } from '../../src/pool/search.js';
import { firstDifference, noise } from '../support/data.js';

const AREA = 20_000;
const FOLD_SPAN = 4800;
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index);
const LENGTHS = [...range(0, 200), 1023, 4096, 8191, 8192];

// No buffer exists in this file, so the kernels may use the segments' memory freely.
const engine = useEngine();
const poolEnd = engine.firstAddress + engine.segmentCount * 8192;
const PLACES = [
  { name: 'the start of the pool', array: engine.bytes, base: engine.firstAddress },
  { name: 'the end of the pool', array: engine.bytes, base: poolEnd - AREA },
  { name: 'the heap', array: new Uint8Array(AREA + 3).subarray(3), base: 0 },
];

describe.each(PLACES)('at $name', ({ array, base }) => {
  const area = array.subarray(base, base + AREA);
  const original = noise(AREA);

  test('copy changes its target range and nothing else', () => {
    for (const length of LENGTHS) {
      for (const [to, from] of [
        [1, 10_000],
        [AREA - length, 7],
        [5 + length, 5],
        [5, 5 + length],
      ]) {
        area.set(original);
        copy(array, base + to, array, base + from, length);
        expect(firstDifference(area, original.slice().copyWithin(to, from, from + length))).toBe(-1);
      }
    }
  });

  test('copy works to and from another array, whole or in part', () => {
    for (const length of LENGTHS) {
      for (const margin of [0, 3]) {
        area.set(original);
        const other = new Uint8Array(length + 2 * margin);
        const expectedOther = other.slice();
        expectedOther.set(original.subarray(9, 9 + length), margin);
        copy(other, margin, array, base + 9, length);
        expect(firstDifference(other, expectedOther)).toBe(-1);

        copy(array, base + 10_001, other, margin, length);
        expect(firstDifference(area, original.slice().copyWithin(10_001, 9, 9 + length))).toBe(-1);
      }
    }
  });

  test('compact slides bytes over themselves', () => {
    for (const length of LENGTHS) {
      for (const gap of [0, 1, 15, 5000]) {
        area.set(original);
        expect(compact(array, base + 2, base + 2 + gap, base + 2 + gap + length)).toBe(base + 2 + length);
        expect(firstDifference(area, original.slice().copyWithin(2, 2 + gap, 2 + gap + length))).toBe(-1);
      }
    }
  });

  test.each([0, 0x7f, 0x80, 0xff])('indexOfByte finds the first %i inside its range only', (value) => {
    for (const length of range(0, 150)) {
      const [from, to] = [AREA - length - (length % 3), AREA - (length % 3)];
      area.fill(value).fill(value ^ 1, from, to);
      const found = [indexOfByte(array, base + from, base + to, value)];
      for (let index = to - 1; index >= from; index--) {
        area[index] = value;
        found.push(indexOfByte(array, base + from, base + to, value));
      }
      expect(found).toEqual([-1, ...range(base + from, base + to).reverse()]);
    }
  });

  test('crc32 agrees with zlib, and leaves its input alone', () => {
    area.set(original);
    for (const length of [...LENGTHS, AREA]) {
      const from = AREA - length;
      expect(crc32(0xfedcba98, array, base + from, base + AREA)).toBe(zlibCrc32(original.subarray(from), 0xfedcba98));
    }
    expect(firstDifference(area, original)).toBe(-1);
  });
});

describe('crc32 of long heap arrays', () => {
  const bytes = noise(3 * STAGING_SIZE, 2);

  test('gives the standard check value', () => {
    expect(crc32(0, new TextEncoder().encode('123456789'))).toBe(0xcbf43926);
  });

  test.each([FOLD_SPAN, 2 * FOLD_SPAN, 3 * FOLD_SPAN, STAGING_SIZE, STAGING_SIZE + 2 * FOLD_SPAN, 2 * STAGING_SIZE])(
    'is right at lengths around %i',
    (threshold) => {
      for (const length of range(threshold - 34, threshold + 35)) {
        for (const start of [0, 0xffffffff, 0x80000001]) {
          expect(crc32(start, bytes, 1, 1 + length)).toBe(zlibCrc32(bytes.subarray(1, 1 + length), start));
        }
      }
    },
  );

  test.each([0, 0xff])('is right for a run of %i', (value) => {
    const run = new Uint8Array(100_001).fill(value);
    expect(crc32(0, run)).toBe(zlibCrc32(run));
  });

  test('does not depend on where the input is cut', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(bytes.length), { maxLength: 8 }), (cuts) => {
        const edges = [0, ...cuts.sort((left, right) => left - right), bytes.length];
        const crc = edges.slice(1).reduce((sofar, to, index) => crc32(sofar, bytes, edges[index], to), 0);
        expect(crc).toBe(zlibCrc32(bytes));
      }),
    );
  });
});
