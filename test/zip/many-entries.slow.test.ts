import { beforeAll, describe, expect, test } from 'vitest';
import { ORACLES, readingOf, readWith } from '../support/oracles.js';
import { zip } from '../support/zip-helpers.js';

describe('70,000 entries', () => {
  const entries = Array.from({ length: 70_000 }, (_, index) => ({ name: `n/${index}`, data: `${index}` }));
  let archive;
  beforeAll(async () => void (archive = await zip(entries)), 60_000);

  test.each(ORACLES)('are read by %s', async (oracle) => {
    expect(await readWith(oracle, archive)).toEqual(readingOf(entries));
  });
});
