// Runs the contract on the back ends that only a browser has.
import { EncryptingFileSystem, FakeFileSystem, OpfsFileSystem, toPath } from 'millrace/fs';
import { type Backend, runContract } from '../../test/fs/contract/index.js';

async function withBase(fileSystem, cleanUp?) {
  await fileSystem.createDirectory('/base');
  return { fileSystem, base: toPath('/base'), cleanUp };
}

const backends: Record<string, () => Backend> = {
  indexedDb: () => ({
    async open() {
      const fileSystem = await FakeFileSystem.open(crypto.randomUUID());
      return withBase(fileSystem, () => fileSystem.checkNoOpenFiles());
    },
  }),
  encryptedIndexedDb: () => ({
    capabilities: { sparseFiles: false },
    async open() {
      const inner = await FakeFileSystem.open(crypto.randomUUID());
      const fileSystem = new EncryptingFileSystem(inner, { key: new Uint8Array(32).fill(7) });
      return withBase(fileSystem, () => inner.checkNoOpenFiles());
    },
  }),
  opfs: () => ({
    capabilities: {
      symlinks: false,
      directoryMoves: 'move' in FileSystemDirectoryHandle.prototype,
      // Firefox refuses a backslash only where it separates paths.
      backslashNames: /Firefox/.test(navigator.userAgent) && !/Windows/.test(navigator.userAgent),
      sparseFiles: false,
    },
    async open() {
      const origin = await navigator.storage.getDirectory();
      const root = await origin.getDirectoryHandle(crypto.randomUUID(), { create: true });
      return withBase(await OpfsFileSystem.open({ root }));
    },
  }),
};

export const run = (name: string) => runContract(backends[name]());
