import { readFileSync } from 'node:fs';
import { expect, test } from './support/fixtures.js';
import { contents, countDownloads, MEBIBYTE, removePicker, save, storedNames } from './support/saving.js';

const NOTHING = { opfs: [], indexedDb: [] };
const SPOOL = expect.stringMatching(/^\.millrace-spool-v1-[\da-f-]{36}$/);
const MINUTE = 60_000;

const STORES = {
  opfs: removePicker,
  // As in Safari before 26.
  indexedDb: (page) =>
    page.evaluate(() => delete window.showSaveFilePicker && delete FileSystemFileHandle.prototype.createWritable),
};

async function expectDownload(page, mebibytes: number) {
  const download = page.waitForEvent('download');
  expect(await save(page, mebibytes, 'close')).toMatchObject({ method: 'download', byteCount: mebibytes * MEBIBYTE });
  expect(readFileSync(await (await download).path()).equals(contents(mebibytes))).toBe(true);
}

/** Starts a save that spools one part and then waits for `finish()`. */
async function startSave(page) {
  await page.evaluate(async () => {
    const { saveFile } = await import('millrace');
    const { readable, writable } = new TransformStream();
    const saving = saveFile('data.bin', readable).catch((error) => error.code);
    const writer = writable.getWriter();
    for (let index = 0; index < 14; index++) await writer.write(new Uint8Array(2 ** 20).fill(index));
    window.finish = () => writer.close().then(() => saving);
  });
}

/** A save that needs a spool waits for its sweep. This one then fails, and so leaves none of its own. */
const sweep = (page) => save(page, 12, 'fail');

const limitQuota = async (page, site, quotaSize: number) =>
  (await page.context().newCDPSession(page)).send('Storage.overrideQuotaForOrigin', {
    origin: new URL(site.url).origin,
    quotaSize,
  });

for (const [store, prepare] of Object.entries(STORES)) {
  const oneSpool = { ...NOTHING, [store]: [SPOOL] };

  test(`${store}: only a whole, large download has a spool, which its page deletes later`, async ({
    libraryPage: page,
  }) => {
    await page.clock.install();
    await prepare(page);
    await expectDownload(page, 1);
    const downloadCount = await countDownloads(page, async () => {
      // The first input ends just as the spool is being created.
      expect((await save(page, 8, 'fail')).message).toContain('The input broke');
      expect((await save(page, 12, 'abort')).message).toBe('Enough');
    });
    expect([downloadCount, await storedNames(page)]).toEqual([0, NOTHING]);

    await expectDownload(page, 19);
    await page.clock.fastForward(58 * MINUTE);
    expect(await storedNames(page)).toEqual(oneSpool);
    await page.clock.fastForward(3 * MINUTE);
    await expect.poll(() => storedNames(page)).toEqual(NOTHING);
  });

  test(`${store}: a sweep spares what may be in use, and deletes the rest`, async ({ libraryPage: page, site }) => {
    const [finished, killed] = [await page.context().newPage(), await page.context().newPage()];
    for (const tab of [finished, killed]) await tab.goto(site.url);
    for (const tab of [page, finished, killed]) await prepare(tab);
    await startSave(finished);
    await startSave(killed);
    await sweep(page);
    expect((await storedNames(page))[store]).toEqual([SPOOL, SPOOL]);

    const download = finished.waitForEvent('download');
    await finished.evaluate(() => finish());
    expect(readFileSync(await (await download).path()).equals(contents(14))).toBe(true);
    await Promise.all([finished.close(), killed.close()]);
    await expect.poll(() => page.evaluate(async () => (await navigator.locks.query()).held)).toEqual([]);
    await sweep(page);
    expect(await storedNames(page)).toEqual(oneSpool);

    await page.clock.setFixedTime(Date.now() + 61 * MINUTE);
    await save(page, 0, 'close');
    await expect.poll(() => storedNames(page)).toEqual(NOTHING);
  });
}

test("spools stay apart from the application's files, and from those of a newer version", async ({ libraryPage }) => {
  await removePicker(libraryPage);
  await libraryPage.evaluate(async () => {
    const root = await navigator.storage.getDirectory();
    for (const name of ['mine', '.millrace-spool-v2-a']) await root.getDirectoryHandle(name, { create: true });
  });
  await expectDownload(libraryPage, 9);
  const seen = await libraryPage.evaluate(async () => {
    const fileSystem = await (await import('millrace/fs')).OpfsFileSystem.open();
    const refusal = await fileSystem.list('/.millrace-spool-v2-a').catch((error) => error.message);
    return [(await fileSystem.list('/')).map(String), refusal];
  });
  expect(seen).toEqual([['/mine'], expect.stringContaining('is reserved')]);
  expect((await storedNames(libraryPage)).opfs).toEqual([SPOOL, '.millrace-spool-v2-a', 'mine']);
});

test('downloads from memory when the storage is full from the start', async ({ libraryPage: page, site }) => {
  await limitQuota(page, site, MEBIBYTE);
  await removePicker(page);
  await expectDownload(page, 11);
  expect(await storedNames(page)).toEqual(NOTHING);
});

test('meeting the quota midway is a QUOTA error that leaves nothing', async ({ libraryPage: page, site }) => {
  await limitQuota(page, site, 12 * MEBIBYTE);
  await removePicker(page);
  await page.evaluate(() => void (navigator.storage.estimate = async () => ({ quota: 2 ** 40, usage: 0 })));
  const action = async () => expect(await save(page, 17, 'stall')).toMatchObject({ name: 'QuotaError' });
  expect([await countDownloads(page, action), await storedNames(page)]).toEqual([0, NOTHING]);
});

test('downloads from memory where storage is withheld', async ({ libraryPage: page }) => {
  await removePicker(page);
  await page.evaluate(() => {
    navigator.storage.getDirectory = () => Promise.reject(new DOMException('Private', 'SecurityError'));
    IDBObjectStore.prototype.put = () => {
      throw new DOMException('No Blobs in a private window', 'UnknownError');
    };
  });
  await expectDownload(page, 11);
  expect(await page.evaluate(() => indexedDB.databases())).toEqual([]);
});

test('a spool that is cleared away midway fails the save, and starts no download', async ({ libraryPage: page }) => {
  await STORES.indexedDb(page);
  await startSave(page);
  const downloadCount = await countDownloads(page, async () => {
    const code = await page.evaluate(async () => {
      const [{ name }] = await indexedDB.databases();
      await new Promise((resolve) => (indexedDB.deleteDatabase(name).onsuccess = resolve));
      return finish();
    });
    expect(code).toBe('IO');
  });
  expect([downloadCount, await storedNames(page)]).toEqual([0, NOTHING]);
});
