import { beforeEach, describe, expect, test } from 'vitest';
import { RootedFileSystem } from '../../examples/recipes/confine-to-root.js';
import { ReadOnceFileSystem } from '../../examples/recipes/delete-on-close.js';
import { FillingFileSystem } from '../../examples/recipes/inject-faults.js';
import { LoggingFileSystem } from '../../examples/recipes/log-files.js';
import { FakeFileSystem } from '../../src/fs/index.js';

const textOf = (fs, path) => fs.read(path, (source) => source.readUtf8());

test('a full disk fails a write and an append, and keeps the old file', async () => {
  const inner = new FakeFileSystem();
  const fs = new FillingFileSystem(inner);
  fs.freeByteCount = 5;
  await fs.write('/f', 'old');
  await expect(fs.write('/f', 'new')).rejects.toMatchObject({ code: 'QUOTA' });
  const sink = await fs.appendingSink('/f');
  await sink.writeUtf8('more');
  await expect(sink.close()).rejects.toMatchObject({ code: 'QUOTA' });
  expect(await textOf(fs, '/f')).toBe('old');
  await inner.checkNoOpenFiles();
});

test('the log shows the primitives of each operation', async () => {
  const lines = [];
  const fs = new LoggingFileSystem(new FakeFileSystem(), (line) => lines.push(line));
  await fs.write('/a', 'text');
  await fs.copy('/a', '/b');
  await fs.atomicMove('/b', '/c\n');
  expect(lines).toEqual([
    'sink path="/a"',
    'source path="/a"',
    'sink path="/b"',
    'atomicMove source="/b"',
    'atomicMove target="/c\\n"',
  ]);
});

test('a file goes when its source is closed, and not before', async () => {
  const fs = new ReadOnceFileSystem(new FakeFileSystem());
  await fs.write('/a', 'first');
  await fs.write('/b', 'second');
  const source = await fs.source('/a');
  expect(await source.readUtf8(2)).toBe('fi');
  expect(await fs.exists('/a')).toBe(true);
  await source.close();
  expect(await textOf(fs, '/b')).toBe('second');
  expect(await fs.list('/')).toEqual([]);
});

describe('a root', () => {
  let outer, fs;
  beforeEach(async () => {
    outer = new FakeFileSystem();
    await outer.createDirectories('/jail/a/b');
    await outer.write('/secret', 'outside');
    fs = await RootedFileSystem.open(outer, '/jail');
  });

  const moveUp = async () => {
    await fs.createSymlink('/a/b/up', '../..');
    await fs.atomicMove('/a/b/up', '/a/up');
  };
  test.each([
    ['..', '../secret', () => {}],
    ['.. after a name', '/a/../../secret', () => {}],
    ['an absolute path', '/secret', () => {}],
    ['an absolute link made through it', '/link', () => fs.createSymlink('/link', '/secret')],
    ['a relative link made through it', '/link', () => fs.createSymlink('/link', '../secret')],
    ['a link that was there', '/link/secret', () => outer.createSymlink('/jail/link', '/')],
    ['.. after a link', '/a/link/../secret', () => fs.createSymlink('/a/link', '..')],
    ['moving a relative link', '/a/up/secret', moveUp],
  ])('is not left by %s', async (_, path, prepare) => {
    await prepare();
    await expect(textOf(fs, path)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await fs.write(path, 'inside');
    expect(await textOf(outer, '/jail/secret')).toBe('inside');
    expect(String(await fs.canonicalize(path))).toBe('/secret');
    await fs.delete(path);
    expect(await textOf(outer, '/secret')).toBe('outside');
  });

  test('is not left by a move that races a read', async () => {
    await fs.createSymlink('/link', '/secret');
    for (let delay = 0; delay < 60; delay++) {
      const moving = fs.atomicMove('/link', '/f');
      for (let turn = 0; turn < delay; turn++) await undefined;
      await expect(textOf(fs, '/f')).rejects.toMatchObject({ code: 'NOT_FOUND' });
      await moving;
      await fs.atomicMove('/f', '/link');
    }
  });

  test('is not left by a link made during a write', async () => {
    const writing = fs.write('/f', async (sink) => {
      await sink.writeUtf8('inside');
      await fs.createSymlink('/f', '/secret');
    });
    await expect(writing).rejects.toMatchObject({ code: 'CHANGED', path: '/f' });
    expect(await textOf(outer, '/secret')).toBe('outside');
    await outer.checkNoOpenFiles();
  });

  test('cannot itself be moved or deleted', async () => {
    await expect(fs.atomicMove('/a/..', '/b')).rejects.toMatchObject({ code: 'INVALID_PATH' });
    await expect(fs.delete('..')).rejects.toMatchObject({ code: 'INVALID_PATH' });
    await fs.deleteRecursively('/');
    expect(await outer.list('/jail')).toEqual([]);
  });
});
