import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { FakeFileSystem, ForwardingFileSystem } from 'millrace/fs';
import { extractZip, openZip } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { noise } from '../../support/data.js';
import { checkPoolAfterEach, expectBytes, turn } from '../../support/streams.js';
import { KIB, MIB, zip } from '../../support/zip-helpers.js';
import { archiveOf, TARGETS, treeOf } from './support.js';

checkPoolAfterEach();

const filesOf = (sizes: number[]) => sizes.map((size, index) => ({ name: `d/${index}`, data: noise(size, index + 1) }));

/** Counts the writes that run at once. */
class WatchedFileSystem extends ForwardingFileSystem {
  names = [];
  runningCount = 0;
  peakCount = 0;
  failingName = '';

  override async write(path, data, options) {
    this.names.push(path.name);
    if (path.name === this.failingName) throw new Error('full');
    this.peakCount = Math.max(this.peakCount, ++this.runningCount);
    try {
      await turn();
      await super.write(path, data, options);
    } finally {
      this.runningCount--;
    }
  }
}

describe.each(Object.entries(TARGETS))('on %s', (_, onTarget) => {
  test('extracts every byte, with progress that ends at the totals', () =>
    onTarget(async (fs, base) => {
      const sizes = [0, 1, 256 * KIB, 256 * KIB + 1, MIB, 7];
      const files = filesOf(sizes);
      const reports = [];
      const onProgress = (progress) => reports.push(progress);
      const result = await extractZip(new Blob([await zip([{ name: 'e/f/' }, ...files])]), fs, base, { onProgress });
      for (const { name, data } of files)
        expectBytes(await fs.read(`${base}/${name}`, (source) => source.readByteArray()), data);
      expect(await fs.list(`${base}/e/f`)).toEqual([]);
      const totalSize = sizes.reduce((sum, size) => sum + size);
      expect(result).toEqual({ bytesWritten: totalSize, entryCount: 7, duplicates: [] });
      expect(reports.at(-1)).toEqual({
        bytesWritten: totalSize,
        totalSize,
        entryCount: 7,
        totalEntryCount: 7,
        entryName: 'd/5',
      });
      expect(reports.filter(({ entryName }) => entryName === 'd/4').length).toBeGreaterThan(2);
    }));

  test.each([100, MIB])('a damaged file of %i bytes neither appears nor replaces the old one', (size) =>
    onTarget(async (fs, base) => {
      const archive = await zip(
        [
          { name: 'a', data: 'a' },
          { name: 'b', data: 'b'.repeat(size) },
        ],
        { compress: false },
      );
      archive[Buffer.from(archive).lastIndexOf('bbbbbbbb')] ^= 1;
      await expect(extractZip(archive, fs, base)).rejects.toMatchObject({ code: 'CORRUPT' });
      expect(Object.keys(await treeOf(fs, base)).filter((name) => name !== 'a')).toEqual([]);
      await fs.write(`${base}/b`, 'old');
      await expect(extractZip(archive, fs, base, { overwrite: true })).rejects.toMatchObject({ code: 'CORRUPT' });
      expect((await treeOf(fs, base)).b).toBe('old');
    }),
  );

  test('an abort within a large file leaves no part of it', () =>
    onTarget(async (fs, base) => {
      const controller = new AbortController();
      const options = { signal: controller.signal, onProgress: () => controller.abort('stop') };
      await expect(extractZip(await zip(filesOf([MIB, 1])), fs, base, options)).rejects.toBe('stop');
      expect(await treeOf(fs, base)).toEqual({ d: '/' });
    }));
});

test.each([
  [Array(300).fill(3), 128],
  [Array(20).fill(256 * KIB), 16],
])('writes small files in order, in groups of bounded size (%#)', async (sizes, peakCount) => {
  const fs = new WatchedFileSystem(new FakeFileSystem());
  await extractZip(await zip(filesOf(sizes), { compress: false }), fs, '/');
  expect(fs.names).toEqual(sizes.map((_, index) => String(index)));
  expect(fs.peakCount).toBe(peakCount);
});

test.each(['write', 'signal', 'onProgress'])('all work has stopped when a failure of %s rejects', async (kind) => {
  const memory = new FakeFileSystem();
  const fs = new WatchedFileSystem(memory);
  const controller = new AbortController();
  if (kind === 'write') fs.failingName = '5';
  const onProgress = () => {
    if (kind === 'onProgress') throw new Error('full');
    controller.abort(new Error('full'));
  };
  const archive = await zip(filesOf(Array(200).fill(3)));
  await expect(extractZip(archive, fs, '/', { signal: controller.signal, onProgress })).rejects.toThrow('full');
  expect([fs.runningCount, fs.names.length]).toEqual([0, 128]);
  memory.checkNoOpenFiles();
});

test('maxTotalSize counts what the filter lets through, and an open archive stays open', async () => {
  const fs = new FakeFileSystem();
  const archive = await openZip(await archiveOf(['a', '12345'], ['b', '1']));
  await expect(extractZip(archive, fs, '/out', { maxTotalSize: 5 })).rejects.toMatchObject({ code: 'LIMIT' });
  expect(await treeOf(fs, '/')).toEqual({});
  await extractZip(archive, fs, '/', { maxTotalSize: 5, filter: async ({ name }) => name === 'a' });
  expect(await treeOf(fs, '/')).toEqual({ a: '12345' });
});

test('a missing or wrong password shows before anything is written', () =>
  TARGETS.disk(async (disk, base) => {
    await disk.write(`${base}/a`, 'secret');
    execFileSync('7z', ['a', '-tzip', '-mem=AES256', '-pright', 'a.zip', 'a'], { cwd: base });
    const [archive, fs] = [readFileSync(`${base}/a.zip`), new FakeFileSystem()];
    await expect(extractZip(archive, fs, '/out')).rejects.toMatchObject({ code: 'PASSWORD_REQUIRED' });
    await expect(extractZip(archive, fs, '/out', { password: 'no' })).rejects.toMatchObject({ code: 'WRONG_KEY' });
    expect(await treeOf(fs, '/')).toEqual({});
    await extractZip(archive, fs, '/', { password: 'right' });
    expect(await treeOf(fs, '/')).toEqual({ a: 'secret' });
  }));

test('a target with no links gets the files, keeps its own, and names the link', async () => {
  const fs = new FakeFileSystem({ behavior: 'windows' });
  await fs.write('/link', 'old');
  const extracting = extractZip(await archiveOf(['link', '-> a'], ['a', '1']), fs, '/', { overwrite: true });
  await expect(extracting).rejects.toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining('"link"') });
  expect(await treeOf(fs, '/')).toEqual({ a: '1', link: 'old' });
});

test('refuses bad arguments', async () => {
  const [archive, fs] = [await archiveOf(), new FakeFileSystem()];
  await expect(extractZip(archive, '/out', fs)).rejects.toThrow(TypeError);
  for (const options of [{ filter: 1 }, { onProgress: 1 }, { overwrite: 'no' }]) {
    await expect(extractZip(archive, fs, '/', options)).rejects.toThrow(TypeError);
  }
  await expect(extractZip(archive, fs, '/', { maxTotalSize: NaN })).rejects.toThrow(RangeError);
});
