import { expect, test } from './support/fixtures.js';
import { startWorker } from './support/workerd.js';

const RECORD_COUNT = 12;

for (const store of ['IndexedDB', 'OPFS']) {
  test(`two tabs append to one encrypted file in ${store}, and read it meanwhile`, async ({ context, site }) => {
    const tabs = await Promise.all([context.newPage(), context.newPage()]);
    await Promise.all(tabs.map((tab) => tab.goto(site.url)));
    const run = (tab, letter: string, count: number) =>
      tab.evaluate(
        async ([store, letter, count]) => {
          const { EncryptingFileSystem, FakeFileSystem, OpfsFileSystem } = await import('millrace/fs');
          const key = new Uint8Array(32).fill(7);
          const delegate = await (store === 'OPFS' ? OpfsFileSystem.open() : FakeFileSystem.open('encrypted'));
          const fs = new EncryptingFileSystem(delegate, { key, chunkSize: 1024 });
          const read = () => fs.read('/log', (source) => source.readUtf8());
          const views = [];
          for (let index = 0; index < count; index++) {
            const sink = await fs.appendingSink('/log');
            await sink.writeUtf8(letter.repeat(300));
            await sink.close();
            views.push(await read());
          }
          views.push(await read());
          await fs.close();
          return views;
        },
        [store, letter, count],
      );
    const views = await Promise.all([run(tabs[0], 'a', RECORD_COUNT), run(tabs[1], 'b', RECORD_COUNT)]);
    const [whole] = await run(tabs[0], '', 0);
    const records = ['a', 'b'].flatMap((letter) => Array(RECORD_COUNT).fill(letter.repeat(300)));
    expect(whole.match(/.{1,300}/g).sort()).toEqual(records);
    expect(views.flat().filter((view) => !whole.startsWith(view))).toEqual([]);
  });
}

test('a write that OPFS refused is not tried again over a later append', async ({ libraryPage }) => {
  const outcome = await libraryPage.evaluate(async () => {
    const { EncryptingFileSystem, OpfsFileSystem } = await import('millrace/fs');
    const fs = new EncryptingFileSystem(await OpfsFileSystem.open(), { key: new Uint8Array(32).fill(7) });
    await fs.write('/log', 'old ');
    const handle = await fs.openReadWrite('/log');
    const { prototype } = FileSystemFileHandle;
    const { createWritable } = prototype;
    prototype.createWritable = () => Promise.reject(new DOMException('Full', 'QuotaExceededError'));
    const code = await handle.write(4, new TextEncoder().encode('refused')).catch((error) => error.code);
    prototype.createWritable = createWritable;
    const sink = await fs.appendingSink('/log');
    await sink.writeUtf8('and what came later');
    await sink.close();
    const closeCode = await handle.close().catch((error) => error.code);
    return [code, closeCode, await fs.read('/log', (source) => source.readUtf8())];
  });
  expect(outcome).toEqual(['QUOTA', 'QUOTA', 'old and what came later']);
});

test('Workers requests take turns at a file, and one that has ended holds nobody up for good', async () => {
  const worker = await startWorker(new URL('pages/encrypting-worker.ts', import.meta.url));
  try {
    const get = async (path: string) => (await fetch(new URL(path, worker.url))).text();
    await Promise.all([...'abcd'].map((letter) => get(`/log?text=${letter}`)));
    expect(await get('/log')).toBe('left');
    expect([...(await get('/log?text=e'))].sort().join('')).toBe('abcde');
  } finally {
    await worker.close();
  }
});
