import { FakeFileSystem } from 'millrace/fs';
import { runsOf } from './database-dump.js';

export * from './database-dump.js';

/** The calls that made data/indexeddb-version-1.json. They leave every kind of record. */
export async function writeSample(name) {
  let now = 0;
  const fs = await FakeFileSystem.open(name, { clock: () => now });
  const steps = [
    () => fs.createDirectories('/notes/empty'),
    () => fs.write('/draft', 'hi'),
    () => fs.atomicMove('/draft', '/notes/é😀.txt'),
    () => fs.createSymlink('/link', 'notes/é😀.txt'),
    () => fs.write('/large', new Uint8Array(300_000).fill(1).fill(2, 262_000)),
    async () => {
      const handle = await fs.openReadWrite('/sparse');
      await handle.write(0, Uint8Array.of(3));
      await handle.write(600_000, Uint8Array.of(4));
      await handle.resize(700_000);
      await handle.close();
    },
    () => fs.write('/orphan', new Uint8Array(20_000).fill(5)),
    () => fs.source('/orphan'),
    () => fs.delete('/orphan'),
  ];
  for (const step of steps) {
    now += 1000;
    await step();
  }
  await fs.close();
}

/** Each path's times, and its target or content. The file system stays open. */
export async function readAll(name) {
  const fs = await FakeFileSystem.open(name);
  const found = {};
  for (const path of await fs.allPaths()) {
    const { createdAtMillis, lastModifiedAtMillis, isDirectory, symlinkTarget } = await fs.metadata(path);
    const content = isDirectory ? 'directory' : runsOf(await fs.read(path, (source) => source.readByteArray()));
    found[path] = `${createdAtMillis} ${lastModifiedAtMillis} ${symlinkTarget ?? '-'} ${JSON.stringify(content)}`;
  }
  return found;
}
