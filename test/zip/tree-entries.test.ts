import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readlinkSync, statSync, symlinkSync, truncateSync } from 'node:fs';
import { appendFileSync, utimesSync, writeFileSync } from 'node:fs';
import { FakeFileSystem } from 'millrace/fs';
import { NodeFileSystem } from 'millrace/node';
import { treeEntries, zipStream, ZipWriter } from 'millrace/zip';
import { describe, expect, test, vi } from 'vitest';
import { concat, noise, text } from '../support/data.js';
import { inTemporaryDirectory, ORACLES, readingOf, readWith } from '../support/oracles.js';
import { KIB, MIB, recordingOutput, settle, watchedInput, zip } from '../support/zip-helpers.js';
import { parseZip } from '../support/zip-parser.js';

async function fileSystemOf(entries) {
  const fileSystem = new FakeFileSystem();
  for (const { name, data } of entries) {
    await (name.endsWith('/') ? fileSystem.createDirectories(`/${name}`) : fileSystem.write(`/${name}`, data));
  }
  return fileSystem;
}

async function listed(entries) {
  const all = [];
  for await (const entry of entries) all.push(entry);
  return all;
}

const namesOf = async (entries) => (await listed(entries)).map(({ name }) => name);
const expectArchive = async (archive, entries) => expect(await readWith('unzip', archive)).toEqual(readingOf(entries));
const numbered = (count, data) => Array.from({ length: count }, (_, index) => ({ name: `${1000 + index}`, data }));

const TREE = [
  { name: 'a/' },
  { name: 'a/empty/' },
  { name: 'a/large.bin', data: noise(MIB + 1, 1) },
  { name: 'a/nothing', data: '' },
  { name: 'b.txt', data: text(256 * KIB) },
  { name: 'c.txt', data: text(256 * KIB + 1) },
];

describe('treeEntries', () => {
  test('every oracle reads a tree', async () => {
    const entries = [...numbered(150, 'small'), ...TREE];
    const fileSystem = await fileSystemOf(entries);
    const archive = await zip(treeEntries(fileSystem, '/'));
    const readings = await Promise.all(ORACLES.map((oracle) => readWith(oracle, archive)));
    expect(readings).toEqual(ORACLES.map(() => readingOf(entries)));
    fileSystem.checkNoOpenFiles();
  });

  test('entries can be iterated twice, and collected before they are read', async () => {
    const fileSystem = await fileSystemOf(TREE);
    const entries = treeEntries(fileSystem, '.');
    expect((await listed(entries)).map(({ size }) => size)).toEqual(TREE.map(({ data }) => data?.length));
    const collected = await listed(entries);
    fileSystem.checkNoOpenFiles();
    await expectArchive(await zip(collected), TREE);
    await fileSystem.write('/c.txt', text(MIB));
    await expect(zip(collected)).rejects.toMatchObject({ code: 'CHANGED', entryName: 'c.txt' });
    fileSystem.checkNoOpenFiles();
  });

  test('a prefix is a folder, and a refused directory is not entered', async () => {
    const fileSystem = await fileSystemOf(TREE);
    expect(await namesOf(treeEntries(fileSystem, '/a/empty', { prefix: '/x/y' }))).toEqual(['x/y/']);
    const filter = vi.fn(async (path, metadata) => !metadata.isDirectory);
    expect(await namesOf(treeEntries(fileSystem, '/', { prefix: 'x/', filter }))).toEqual(['x/', 'x/b.txt', 'x/c.txt']);
    expect(filter.mock.calls.map(([path]) => String(path))).toEqual(['/a', '/b.txt', '/c.txt']);
  });

  test('links are followed on request, and a loop is refused', async () => {
    const fileSystem = await fileSystemOf([{ name: 'in/' }, { name: 'out/' }, { name: 'out/file', data: 'content' }]);
    await fileSystem.createSymlink('/in/broken', 'nowhere');
    await fileSystem.createSymlink('/in/link', '../out');
    const entries = treeEntries(fileSystem, '/in', { followSymlinks: true });
    const expected = [{ name: 'broken', data: 'nowhere' }, { name: 'link/' }, { name: 'link/file', data: 'content' }];
    await expectArchive(await zip(entries), expected);
    await fileSystem.createSymlink('/out/back', '/in');
    await expect(zip(entries)).rejects.toMatchObject({ code: 'LINK_LOOP' });
  });

  test('unzip restores the modes, times and links of a real folder, whose pipe is left out', () =>
    inTemporaryDirectory(async (directory) => {
      mkdirSync(`${directory}/in`);
      writeFileSync(`${directory}/in/run`, 'echo');
      chmodSync(`${directory}/in/run`, 0o750);
      utimesSync(`${directory}/in/run`, 1e9, 1e9);
      symlinkSync('run', `${directory}/in/link`);
      execFileSync('mkfifo', [`${directory}/in/pipe`]);
      const archive = await zip(treeEntries(new NodeFileSystem(), `${directory}/in`));
      expect(parseZip(archive).entries).toHaveLength(2);
      writeFileSync(`${directory}/a.zip`, archive);
      execFileSync('unzip', ['-q', 'a.zip'], { cwd: directory });
      expect(statSync(`${directory}/run`)).toMatchObject({ mode: 0o100750, mtimeMs: 1e12, size: 4 });
      expect(readlinkSync(`${directory}/link`)).toBe('run');
    }));

  test.each([
    [10, 20],
    [10, MIB],
    [MIB, 10],
    [MIB, 2 * MIB],
  ])('a file of %i bytes that is replaced by %i after it was listed is stored whole', async (before, after) => {
    const fileSystem = await fileSystemOf(['file', 'gone'].map((name) => ({ name, data: noise(before, 1) })));
    const data = noise(after, 2);
    const filter = async (path) => {
      await (path.name === 'file' ? fileSystem.write(path, data) : fileSystem.delete(path));
      return true;
    };
    await expectArchive(await zip(treeEntries(fileSystem, '/', { filter })), [{ name: 'file', data }]);
  });

  test('once a file is open, growth is ignored and a cut is an error', () =>
    inTemporaryDirectory(async (directory) => {
      const data = text(MIB);
      async function* changing(change) {
        writeFileSync(`${directory}/log`, data);
        for await (const entry of treeEntries(new NodeFileSystem(), directory)) {
          change(`${directory}/log`);
          yield entry;
        }
      }
      await expectArchive(await zip(changing((path) => appendFileSync(path, 'more'))), [{ name: 'log', data }]);
      await expect(zip(changing((path) => truncateSync(path, 5)))).rejects.toMatchObject({ code: 'CHANGED' });
    }));

  test.each([
    [10, 64],
    [256 * KIB, 16],
    [256 * KIB + 1, 1],
  ])('files of %i bytes are opened %i at a time', async (size, count) => {
    const fileSystem = await fileSystemOf(numbered(count + 5, new Uint8Array(size)));
    const open = vi.spyOn(fileSystem, 'openReadOnly');
    const iterator = treeEntries(fileSystem, '/')[Symbol.asyncIterator]();
    await settle();
    expect(open).not.toHaveBeenCalled();
    await iterator.next();
    await iterator.return();
    expect(open).toHaveBeenCalledTimes(count);
    fileSystem.checkNoOpenFiles();
  });

  test.each([0, 1, 2, 5])('a cancel after %i chunks closes every file', async (chunkCount) => {
    const fileSystem = await fileSystemOf([{ name: '0', data: noise(4 * MIB, 1) }, ...numbered(70, 'small')]);
    const reader = zipStream(treeEntries(fileSystem, '/')).getReader();
    for (let count = 0; count < chunkCount; count++) expect((await reader.read()).done).toBe(false);
    await reader.cancel();
    await settle();
    expect(fileSystem.openPaths).toEqual([]);
  });

  test('a file that cannot be opened fails the archive, and the others are closed', async () => {
    const fileSystem = await fileSystemOf(numbered(20, 'small'));
    const failure = new Error('unreadable');
    vi.spyOn(fileSystem, 'openReadOnly').mockRejectedValueOnce(failure).mockRejectedValueOnce(new Error('second'));
    await expect(zip(treeEntries(fileSystem, '/'))).rejects.toBe(failure);
    fileSystem.checkNoOpenFiles();
  });

  test('bad arguments are refused', async () => {
    const fileSystem = await fileSystemOf(TREE);
    expect(() => treeEntries('/', '/')).toThrow(/fileSystem/);
    expect(() => treeEntries(fileSystem)).toThrow(/path/);
    expect(() => treeEntries(fileSystem, '/', { prefix: 1 })).toThrow(/prefix/);
    expect(() => treeEntries(fileSystem, '/', { filter: '*' })).toThrow(/filter/);
    await expect(zip(treeEntries(fileSystem, '/', { prefix: '..' }))).rejects.toThrow(RangeError);
    await expect(zip(treeEntries(fileSystem, '/missing'))).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(zip(treeEntries(fileSystem, '/b.txt'))).rejects.toMatchObject({ code: 'NOT_A_DIRECTORY' });
  });
});

describe('ZipWriter.addAll', () => {
  test('keeps call order when nothing is awaited', async () => {
    const output = recordingOutput();
    const writer = new ZipWriter(output.stream);
    const [first, middle, last] = numbered(3, 'text');
    writer.addAll(treeEntries(await fileSystemOf(TREE), '/'));
    writer.addAll([first, middle]);
    writer.file(last.name, last.data);
    await writer.close();
    await expectArchive(concat(output.chunks), [...TREE, first, middle, last]);
  });

  test.each([
    ['no iterable', () => 5, TypeError],
    ['a bad entry', () => [{ name: '..' }], RangeError],
    ['a missing directory', () => treeEntries(new FakeFileSystem(), '/missing'), /missing/],
  ])('%s aborts the output, and close reports it', async (_, make, error) => {
    const output = recordingOutput();
    const writer = new ZipWriter(output.stream);
    await expect(writer.addAll(make())).rejects.toThrow(error);
    expect(output.state).toBe('aborted');
    await expect(writer.close()).rejects.toThrow(error);
  });

  test.each(['abort', 'close'])('after %s it is refused, and cancels its inputs', async (method) => {
    const writer = new ZipWriter(recordingOutput().stream);
    const input = watchedInput();
    await writer[method]();
    await expect(writer.addAll([{ name: 'a', data: input.stream }])).rejects.toMatchObject({ code: 'CLOSED' });
    await settle();
    expect(input.cancelled).toBe(true);
  });

  test('abort does not wait for a stuck iterable', async () => {
    const writer = new ZipWriter(recordingOutput().stream);
    const adding = writer.addAll({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) });
    await settle();
    await writer.abort('stop');
    await expect(adding).rejects.toBe('stop');
  });
});
