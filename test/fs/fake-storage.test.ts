// What FakeFileSystem asks of its store: how many transactions, how many bytes, and what is left behind.
import fc from 'fast-check';
import { QuotaError } from 'millrace';
import { FakeFileSystem } from 'millrace/fs';
import { afterEach, expect, test, vi } from 'vitest';
import { MemoryStore } from '../../src/fs/fake/memory-store.js';
import { STORED_CHUNK_SIZE } from '../../src/fs/fake/schema.js';
import { firstDifference, noise } from '../support/data.js';

const bytesOf = (fs, path) => fs.read(path, (source) => source.readByteArray());

afterEach(() => vi.restoreAllMocks());

/** Gives the store a size limit and a rollback, and records what each transaction puts. */
function watchStore() {
  const disk = { capacity: Infinity, records: new Map(), transactions: [], views: 0 };
  const sizeOf = (value) => (value.inline ?? value).byteLength ?? 0;
  vi.spyOn(MemoryStore.prototype, 'transact').mockImplementation(async (_, work) => {
    const records = new Map(disk.records);
    const under = (table, owner) => [...records.values()].filter((one) => one.table === table && one.key[0] === owner);
    const puts = [];
    await work({
      get: (table, key) => records.get(`${table},${key}`)?.value,
      names: (parentId) => under('entries', parentId).map(({ key }) => key[1]),
      put(table, key, value) {
        if (sizeOf(value) !== ((value.inline ?? value).buffer?.byteLength ?? 0)) disk.views++;
        puts.push(sizeOf(value));
        records.set(`${table},${key}`, { table, key, value });
      },
      delete: (table, key) => records.delete(`${table},${key}`),
      deleteChunks(id, firstIndex) {
        for (const { key } of under('chunks', id)) if (key[1] >= firstIndex) records.delete(`chunks,${key}`);
      },
    });
    const used = [...records.values()].reduce((sum, { value }) => sum + sizeOf(value), 0);
    if (puts.length > 0 && used > disk.capacity) throw new QuotaError('Full');
    disk.records = records;
    disk.transactions.push(puts);
  });
  return disk;
}

test('small writes that start together are one transaction, and one record each', async () => {
  const [disk, fs] = [watchStore(), new FakeFileSystem()];
  await Promise.all(Array.from({ length: 100 }, (_, index) => fs.write(`/${index}`, noise(3000).subarray(1000))));
  expect(disk.transactions).toEqual([Array(100).fill(2000)]);
  expect(disk.views).toBe(0);
});

test('an append rewrites only the last chunk, and a move, a gap or a resize no content at all', async () => {
  const [disk, fs] = [watchStore(), new FakeFileSystem()];
  await fs.write('/a', noise(20 * STORED_CHUNK_SIZE + 100));
  disk.transactions = [];
  const [sink, handle] = [await fs.appendingSink('/a'), await fs.openReadWrite('/a')];
  await fs.atomicMove('/a', '/b');
  await sink.writeUtf8('12345');
  await sink.flush();
  await handle.resize(2 ** 40);
  await sink.writeUtf8('67');
  await sink.close();
  expect(disk.transactions.flat().filter(Boolean)).toEqual([105, 2]);
  expect((await fs.metadata('/b')).size).toBe(2 ** 40 + 2);
});

test('an operation that fails, or does not fit, leaves the others in its transaction alone', async () => {
  const [disk, fs] = [watchStore(), new FakeFileSystem({ behavior: 'windows' })];
  disk.capacity = 1000;
  const outcomes = await Promise.allSettled([
    fs.write('/a', 'old'),
    fs.write('/a', noise(2000)),
    fs.write('/missing/b', ''),
    fs.atomicMove('/a', '/c'),
    fs.openReadOnly('/c'),
  ]);
  expect(String(outcomes.map(({ reason }) => reason?.code))).toBe(',QUOTA,NOT_FOUND,,');
  expect(String(fs.openPaths)).toBe('/c');
  expect(await outcomes[4].value.source().readUtf8()).toBe('old');
});

test('nothing is left of content that was replaced, deleted, abandoned or too large', async () => {
  const [disk, fs] = [watchStore(), new FakeFileSystem()];
  const large = noise(5e6);
  await fs.write('/a', large);
  const source = await fs.source('/a');
  await fs.atomicMove('/a', '/b');
  await fs.write('/b', large.subarray(1));
  expect(firstDifference(await source.readByteArray(), large)).toBe(-1);
  await source.close();
  const sink = await fs.sink('/b', { atomic: true });
  await sink.write(large);
  await sink.abort();
  disk.capacity = 8e6;
  await expect(fs.write('/b', large)).rejects.toMatchObject({ code: 'QUOTA' });
  expect(firstDifference(await bytesOf(fs, '/b'), large.subarray(1))).toBe(-1);
  await fs.delete('/b');
  expect([disk.records.size, disk.views]).toEqual([0, 0]);
});

test('an open file can be deleted on a full disk, and its reader is told', async () => {
  const [disk, fs] = [watchStore(), new FakeFileSystem()];
  await fs.write('/a', noise(1e6));
  const source = await fs.source('/a');
  disk.capacity = 0;
  await fs.delete('/a');
  expect(disk.records.size).toBe(0);
  await expect(source.readByteArray()).rejects.toMatchObject({ code: 'CHANGED' });
});

test('writes and resizes around the edges of chunks match a plain array', async () => {
  const edge = fc.constantFrom(0, 16_384, STORED_CHUNK_SIZE, 2 * STORED_CHUNK_SIZE);
  const number = fc.tuple(edge, fc.integer({ min: -2, max: 2 })).map(([at, step]) => Math.abs(at + step));
  const data = noise(3 * STORED_CHUNK_SIZE);
  const disk = watchStore();
  const property = fc.asyncProperty(fc.array(fc.tuple(number, fc.option(number, { freq: 3 }))), async (steps) => {
    disk.records.clear();
    const fs = new FakeFileSystem();
    const handle = await fs.openReadWrite('/a');
    const model = new Uint8Array(5 * STORED_CHUNK_SIZE);
    let size = 0;
    for (const [index, [offset, byteCount]] of steps.entries()) {
      if (byteCount === null) {
        await handle.resize(offset);
        model.fill(0, (size = offset));
      } else if (byteCount > 0) {
        await handle.write(offset, data, index, byteCount);
        model.set(data.subarray(index, index + byteCount), offset);
        size = Math.max(size, offset + byteCount);
      }
    }
    expect(firstDifference(await bytesOf(fs, '/a'), model.subarray(0, size))).toBe(-1);
  });
  await fc.assert(property, { numRuns: 30 });
  expect(disk.views).toBe(0);
});
