import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { zipStream } from 'millrace/zip';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { noise } from '../support/data.js';
import { ORACLES, readingOf, readWith } from '../support/oracles.js';
import { MIB } from '../support/zip-helpers.js';

/** 4.5 GiB of noise, so that the compressed size and the next offset pass 4 GiB too. No two chunks are alike. */
function* chunks() {
  const chunk = noise(MIB);
  for (let index = 0; index < 4.5 * 1024; index++) {
    new DataView(chunk.buffer).setUint32(0, index);
    yield chunk;
  }
}

async function* input() {
  yield* chunks();
}

const small = { name: 'small.txt', data: 'after the huge one' };
let expected;
beforeAll(() => void (expected = readingOf([{ name: 'huge.bin', data: chunks() }, small])), 600_000);

describe.each([
  // Fed by a pipe, bsdtar 3.6 takes a descriptor's width from the local header, which was written too early to know.
  ['widened late', {}, ORACLES.filter((oracle) => oracle !== 'bsdtar')],
  ['with Zip64 reserved', { zip64: true }, ORACLES],
])('4.5 GiB of unknown size, %s, then a small entry', (_, options, oracles) => {
  let directory;
  let path;
  let growth = 0;

  beforeAll(async () => {
    directory = await mkdtemp(join(tmpdir(), 'millrace-'));
    path = join(directory, 'huge.zip');
    const before = process.memoryUsage.rss();
    const onProgress = () => void (growth = Math.max(growth, process.memoryUsage.rss() - before));
    const archive = zipStream([{ name: 'huge.bin', data: input(), ...options }, small], { onProgress });
    // Not `Writable.toWeb`: in Node 20 it queues 16,384 chunks, whatever their size.
    await pipeline(archive, createWriteStream(path));
  }, 3_600_000);
  afterAll(() => rm(directory, { recursive: true, force: true }), 600_000);

  test('grows resident memory by under 96 MiB', () => {
    expect(growth / MIB).toBeLessThan(96);
  });

  test.each(oracles)('is read by %s', async (oracle) => {
    expect(await readWith(oracle, path)).toEqual(expected);
  });
});
