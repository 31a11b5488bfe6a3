import { expect, test, vi } from 'vitest';
import { decryptSource } from '../../../src/crypto/index.js';
import { EncryptingFileSystem } from '../../../src/fs/index.js';
import { QuotaError } from '../../../src/index.js';
import { concat, noise } from '../../support/data.js';
import { expectBytes, gate, turn } from '../../support/streams.js';
import { append, bytesOf, KEY, setUp } from './support.js';

test.each(['sink', 'appendingSink'])('a flushed %s leaves a whole file', async (method) => {
  const { fs } = setUp();
  const data = noise(3000);
  const sink = await fs[method]('/f');
  let start = 0;
  for (const end of [0, 10, 1024, 3000]) {
    await sink.write(data.subarray(start, (start = end)));
    await sink.flush();
    expectBytes(await bytesOf(fs), data.subarray(0, end));
  }
  await sink.abort();
  expectBytes(await bytesOf(fs), data);
});

test.each([65_536, 2 ** 19])('the file is whole after each delegate write, in chunks of %i', async (chunkSize) => {
  const { raw, spy, fs } = setUp(chunkSize);
  const data = noise(2_500_000);
  await fs.write('/f', data.subarray(0, 70_000));
  const sizes = [];
  spy.onWrite = async (handle, offset, bytes) => {
    await handle.write(offset, bytes);
    const plain = await decryptSource(await bytesOf(raw), { key: KEY }).readByteArray();
    expectBytes(plain, data.subarray(0, Math.max(70_000, plain.length)));
    sizes.push(plain.length);
  };
  await append(fs, data.subarray(70_000));
  expect(sizes.length).toBeGreaterThan(2);
  expect(sizes.at(-1)).toBe(data.length);
});

test.each([0, 20, 600, 2000])('a disk with room for %i bytes of an append keeps the earlier bytes', async (room) => {
  const { raw, spy, fs } = setUp();
  await fs.write('/f', noise(1500));
  const limit = (await raw.metadata('/f')).size + room;
  spy.onWrite = async (handle, offset, bytes) => {
    await handle.write(offset, bytes.subarray(0, limit - offset));
    if (offset + bytes.length > limit) throw new QuotaError('Full');
  };
  await expect(append(fs, noise(5000))).rejects.toMatchObject({ code: 'QUOTA' });
  expectBytes(await bytesOf(fs), noise(1500));
  await raw.checkNoOpenFiles();
});

test('appends through several instances and names all land, in a file that none found', async () => {
  const { raw, fs } = setUp();
  await fs.createSymlink('/link', 'f');
  const records = Array.from({ length: 30 }, (_, index) => new Uint8Array(300).fill(index));
  await Promise.all(
    records.map((record, index) => append(new EncryptingFileSystem(raw, KEY), record, index % 2 ? '/f' : '/link')),
  );
  const all = await bytesOf(fs);
  const order = all.filter((_, offset) => offset % 300 === 0);
  expectBytes(all, concat([...order].map((index) => records[index])));
  expect([...order.sort()]).toEqual([...records.keys()]);
});

test.each([0, 1500])('a reader that meets half a write to a file of %i bytes waits for the rest', async (size) => {
  const { spy, fs } = setUp();
  const data = noise(4000);
  if (size) await fs.write('/f', data.subarray(0, size));
  const halfway = gate();
  spy.onWrite = async (handle, offset, bytes) => {
    await handle.write(offset, bytes.subarray(0, 40));
    halfway.open();
    for (let count = 0; count < 30; count++) await turn();
    await handle.write(offset, bytes);
  };
  const appending = append(fs, data.subarray(size));
  await halfway.opened;
  const seen = await bytesOf(fs);
  expect([size, data.length]).toContain(seen.length);
  expectBytes(seen, data.subarray(0, seen.length));
  await appending;
});

test('a reader whose handle keeps a stale size opens the file again', async () => {
  const { raw, fs } = setUp();
  await fs.write('/f', noise(1500));
  const stale = await raw.openReadOnly('/f');
  const [size, read] = [await stale.size(), stale.read.bind(stale)];
  stale.size = async () => size;
  stale.read = (offset, sink, byteCount) => read(offset, sink, Math.min(byteCount, size - offset));
  vi.spyOn(raw, 'openReadOnly').mockResolvedValueOnce(stale);
  const source = await fs.source('/f');
  await append(fs, noise(100));
  expectBytes(await source.readByteArray(), concat([noise(1500), noise(100)]));
  await source.close();
  await raw.checkNoOpenFiles();
});

test('when a sink empties a file, an open appender follows it and an open source stops', async () => {
  const { fs } = setUp();
  await fs.write('/f', noise(200_000));
  const [appender, source] = [await fs.appendingSink('/f'), await fs.source('/f')];
  await source.readByte();
  const sink = await fs.sink('/f');
  await sink.write(noise(200_000, 2));
  await sink.close();
  await appender.write(noise(5));
  await appender.close();
  expectBytes(await bytesOf(fs), concat([noise(200_000, 2), noise(5)]));
  await expect(source.readByteArray()).rejects.toMatchObject({ code: 'CHANGED' });
  await source.close();
});
