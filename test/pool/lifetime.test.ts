import { Buffer, pool } from 'millrace';
import { beforeEach, expect, test, vi } from 'vitest';
import { firstDifference, noise } from '../support/data.js';
import { collectGarbage } from './helpers.js';

const bytes = noise(100_000);
const USED = Math.ceil(bytes.length / 8192) * 8192;

function untilUsed(used: number) {
  return vi.waitFor(async () => {
    await collectGarbage();
    expect(pool.stats().used).toBe(used);
  }, 20_000);
}

beforeEach(() => untilUsed(0));

test.each<[string, (buffer: Buffer) => unknown]>([
  ['clear', (buffer) => buffer.clear()],
  ['skip', (buffer) => buffer.skip(buffer.size)],
  ['readByteArray', (buffer) => buffer.readByteArray()],
  ['readByteString', (buffer) => buffer.readByteString()],
  ['readUtf8', (buffer) => buffer.readUtf8()],
  ['read', (buffer) => buffer.read(new Uint8Array(buffer.size))],
  ['readInt', (buffer) => Array.from({ length: buffer.size / 4 }, () => buffer.readInt())],
])('%s returns every segment, once its last holder lets go', (_, drain) => {
  const buffer = new Buffer().write(bytes);
  const clone = buffer.clone();
  expect(pool.stats().used).toBe(USED);
  drain(buffer);
  expect(pool.stats().used).toBe(USED);
  drain(clone);
  expect(pool.stats().used).toBe(0);
});

test('a dropped buffer returns its segments', async () => {
  void new Buffer().write(bytes).clone();
  expect(pool.stats().used).toBe(USED);
  await untilUsed(0);
});

test('segments that a dropped buffer shared stay with the survivor, and return after it', async () => {
  const survivor = new Buffer().write(bytes).clone();
  await collectGarbage();
  new Buffer().write(noise(200_000, 2)).clear();
  expect(firstDifference(survivor.readByteArray(), bytes)).toBe(-1);
  await untilUsed(0);
  expect(survivor.size).toBe(0);
});

test('collecting a cleared buffer does not free the segments that another has reused', async () => {
  new Buffer().write(bytes).clear();
  const reuser = new Buffer().write(bytes);
  await collectGarbage();
  expect(pool.stats().used).toBe(USED);
  new Buffer().write(noise(200_000, 2)).clear();
  expect(firstDifference(reuser.readByteArray(), bytes)).toBe(-1);
});

test('300,000 buffers dropped in one synchronous loop neither fail nor pile up', async () => {
  const before = process.memoryUsage.rss();
  let peak = before;
  let wrongCount = 0;
  for (let index = 0; index < 300_000; index++) {
    if (new Buffer().writeInt(index).writeUtf8('left behind').readInt() !== index) wrongCount++;
    if (index % 5000 === 0) peak = Math.max(peak, process.memoryUsage.rss());
  }
  expect(wrongCount).toBe(0);
  expect(pool.stats().used).toBe(pool.stats().capacity);
  // Kept, their segments would take 2.3 GiB.
  expect(peak - before).toBeLessThan(300 * 2 ** 20);
  await untilUsed(0);
});
