import { expect, test, vi } from 'vitest';
import { FakeFileSystem, ForwardingFileSystem, toPath } from '../../src/fs/index.js';

test('the hooks map every path in and out, and may be asynchronous', async () => {
  class Upper extends ForwardingFileSystem {
    override onPathParameter = async (path) => toPath(String(path).toUpperCase());
    override onPathResult = async (path) => toPath(String(path).toLowerCase());
  }
  const inner = new FakeFileSystem();
  const fs = new Upper(inner);
  await fs.createDirectories('/a/b');
  await fs.write('/a/f', 'text');
  await fs.atomicMove('/a/f', '/a/g');
  await fs.createSymlink('/a/_', 'g');
  expect((await inner.list('/A')).map(String)).toEqual(['/A/B', '/A/G', '/A/_']);
  expect((await fs.list('/a')).map(String)).toEqual(['/a/_', '/a/b', '/a/g']);
  expect(String((await fs.metadata('/a/_')).symlinkTarget)).toBe('g');
  expect(String(await fs.canonicalize('/a/_'))).toBe('/a/g');
  expect(await fs.read('/a/_', (source) => source.readUtf8())).toBe('text');
});

test('a hook that throws refuses the call, also inside a derived operation', async () => {
  const fs = new ForwardingFileSystem(new FakeFileSystem());
  await fs.write('/f', 'kept');
  const refusal = new Error('No');
  fs.onPathParameter = (path, functionName) => {
    if (functionName === 'delete') throw refusal;
    return path;
  };
  await expect(fs.deleteRecursively('/')).rejects.toBe(refusal);
  expect(await fs.exists('/f')).toBe(true);
});

test('it closes its delegate, and needs one', async () => {
  const inner = new FakeFileSystem();
  const close = vi.spyOn(inner, 'close');
  await new ForwardingFileSystem(inner).close();
  expect(close).toHaveBeenCalledOnce();
  expect(() => new ForwardingFileSystem(undefined)).toThrow(/delegate must be a FileSystem/);
});
