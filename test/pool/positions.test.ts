import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forEachPosition } from '../../src/pool/positions.js';
import { noise } from '../support/data.js';

test('visits every position of a byte in a range, however dense', () => {
  const offset = fc.nat(40_000);
  fc.assert(
    fc.property(offset, offset, fc.constantFrom(0, 3, 255), (first, second, mask) => {
      const bytes = noise(40_000, first).map((byte) => byte & mask);
      const [from, to] = [Math.min(first, second), Math.max(first, second)];
      const found = [];
      forEachPosition(bytes, from, to, 0, (index) => found.push(index));
      expect(found.join()).toBe([...bytes.keys()].filter((at) => at >= from && at < to && bytes[at] === 0).join());
    }),
    { numRuns: 40 },
  );
});
