import fc from 'fast-check';
import { expect, test } from 'vitest';
import { poolGrowth, withPoolFull } from '../pool/helpers.js';
import { Modelled } from './model.js';
import { OPERATIONS } from './operations.js';

const BUFFER_COUNT = 3;

const script = fc.array(
  fc.record({
    subject: fc.nat(BUFFER_COUNT - 1),
    distance: fc.integer({ min: 1, max: BUFFER_COUNT - 1 }),
    operation: fc.oneof(...Object.entries(OPERATIONS).map(([name, step]) => fc.tuple(fc.constant(name), step))),
  }),
  { maxLength: 80, size: 'max' },
);

const matchesModel = fc.property(script, (steps) => {
  const all = Array.from({ length: BUFFER_COUNT }, () => new Modelled());
  const leaked = poolGrowth(() => {
    for (const { subject, distance, operation } of steps) {
      operation[1](all[subject], all[(subject + distance) % BUFFER_COUNT]);
      for (const each of all) each.check();
    }
    for (const each of all) each.buffer.clear();
  });
  expect(leaked).toBe(0);
  for (const each of all) each.checkLent();
});

const run = () => fc.assert(matchesModel, { numRuns: 150 });

test('buffers behave as plain arrays, and return every segment', run);
test('also when the pool fills on the way', () => withPoolFull(run, 3 * 8192));
test('also with the pool full', () => withPoolFull(run));
