import { FakeFileSystem, FileHandle } from 'millrace/fs';
import { expect, test } from 'vitest';

const failure = new Error('The disk failed');

/** An endless file of zeros, which cannot be changed. */
class BrokenHandle extends FileHandle {
  readByteCount = 0;
  closeCount = 0;
  protectedRead = (_, byteCount) => new Uint8Array(((this.readByteCount += byteCount), byteCount));
  protectedSize = () => 2 ** 50;
  protectedWrite = () => Promise.reject(failure);
  protectedResize = () => Promise.reject(failure);
  protectedClose = () => void this.closeCount++;
}

test.each([
  ['write', (handle) => handle.write(0, new Uint8Array(1))],
  ['resize', (handle) => handle.resize(1)],
])('a failed %s that nobody awaited fails close, even after a stream has closed', async (_, change) => {
  const handle = new BrokenHandle({ readWrite: true });
  void change(handle);
  await handle.source().close();
  await handle.sink().abort();
  await expect(handle.close()).rejects.toBe(failure);
  expect(handle.closeCount).toBe(1);
});

test('flush reports a failure once', async () => {
  const handle = new BrokenHandle({ readWrite: true });
  void handle.write(0, new Uint8Array(1));
  await expect(handle.flush()).rejects.toBe(failure);
  await handle.close();
});

test('a skip reads nothing, and the last stream releases the file', async () => {
  const handle = new BrokenHandle({ readWrite: false });
  const source = handle.source();
  await handle.close();
  await source.skip(2 ** 40);
  expect([handle.readByteCount, handle.closeCount]).toEqual([0, 0]);
  await source.close();
  expect(handle.closeCount).toBe(1);
});

test('a relative list is relative, and an empty path does not delete the working directory', async () => {
  const fs = new FakeFileSystem();
  await fs.createDirectories('a/b');
  await expect(fs.deleteRecursively('')).rejects.toMatchObject({ code: 'INVALID_PATH' });
  expect([...(await fs.list('.')), ...(await fs.list('a'))].map(String)).toEqual(['a', 'a/b']);
});
