import { readFileSync } from 'node:fs';
import { expect, test } from './support/fixtures.js';
import {
  answerPicker,
  contents,
  countDownloads,
  MEBIBYTE,
  pickedFiles,
  rejectPicker,
  removePicker,
  save,
} from './support/saving.js';

for (const count of [0, 4, 5]) {
  test(`saves ${count} MiB by picker, and by download when the picker is refused`, async ({ libraryPage: page }) => {
    const result = { fileName: 'data.bin', byteCount: count * MEBIBYTE };
    await answerPicker(page);
    expect(await save(page, count, 'close')).toEqual({ method: 'picker', ...result });
    expect((await pickedFiles(page))['data.bin'].equals(contents(count))).toBe(true);

    await rejectPicker(page, 'NotAllowedError');
    const download = page.waitForEvent('download');
    expect(await save(page, count, 'close')).toEqual({ method: 'download', ...result });
    expect(readFileSync(await (await download).path()).equals(contents(count))).toBe(true);
  });
}

test("downloads from a cross-origin frame, which the browser's own picker refuses", async ({ libraryPage, site }) => {
  const download = libraryPage.waitForEvent('download');
  await libraryPage.setContent(`<iframe src="${site.url.replace('127.0.0.1', 'localhost')}"></iframe>`);
  const frame = libraryPage.frames()[1];
  expect(await frame.evaluate(() => typeof showSaveFilePicker)).toBe('function');
  expect(await save(frame, 1, 'close')).toMatchObject({ method: 'download' });
  expect((await download).suggestedFilename()).toBe('data.bin');
});

for (const [route, prepare] of Object.entries({ picker: answerPicker, download: removePicker })) {
  test(`a failed or cancelled ${route} save leaves nothing`, async ({ libraryPage: page }) => {
    await prepare(page);
    const downloadCount = await countDownloads(page, async () => {
      expect((await save(page, 5, 'fail')).message).toContain('The input broke');
      expect(await pickedFiles(page)).toEqual({});
      expect((await save(page, 5, 'abort')).message).toBe('Enough');
      expect(await pickedFiles(page)).toEqual({});
    });
    expect(downloadCount).toBe(0);
  });
}

test('a failed save never removes a file that has contents', async ({ libraryPage: page }) => {
  await answerPicker(page);
  await save(page, 1, 'close');
  await save(page, 5, 'fail');
  expect((await pickedFiles(page))['data.bin'].equals(contents(1))).toBe(true);
});

test('a full disk is a QUOTA error, even while the input is stalled', async ({ libraryPage: page, site }) => {
  const session = await page.context().newCDPSession(page);
  await session.send('Storage.overrideQuotaForOrigin', { origin: new URL(site.url).origin, quotaSize: MEBIBYTE });
  await answerPicker(page);
  expect(await save(page, 3, 'stall')).toEqual({ name: 'QuotaError', message: expect.stringContaining('"data.bin"') });
  expect(await pickedFiles(page)).toEqual({});
});

test('a dismissed picker is an AbortError, and cancels the input', async ({ libraryPage: page }) => {
  await rejectPicker(page, 'AbortError');
  const action = async () => expect(await save(page, 1, 'stall')).toMatchObject({ name: 'AbortError' });
  expect(await countDownloads(page, action)).toBe(0);
});

test('asks at once, settles on an abort while the picker is open, and discards a late pick', async ({
  libraryPage,
}) => {
  const events = await libraryPage.evaluate(async () => {
    const { saveFile } = await import('millrace');
    const events = [];
    const picking = Promise.withResolvers();
    window.showSaveFilePicker = () => (events.push('asked'), picking.promise);
    const aborter = new AbortController();
    const saving = saveFile('late.txt', () => (events.push('opened'), 'text'), { signal: aborter.signal });
    events.push('returned');
    aborter.abort('enough');
    await saving.catch((reason) => events.push(reason));
    picking.resolve(await (await navigator.storage.getDirectory()).getFileHandle('late.txt', { create: true }));
    return events;
  });
  expect(events).toEqual(['asked', 'returned', 'enough']);
  await expect(async () => expect(await pickedFiles(libraryPage)).toEqual({})).toPass();
});

test('refuses bad arguments before it asks', async ({ libraryPage }) => {
  await rejectPicker(libraryPage, 'AbortError');
  const names = await libraryPage.evaluate(async () => {
    const { saveFile } = await import('millrace');
    const calls = [saveFile('', 'text'), saveFile('a.txt', 7), saveFile('a.txt', 'text', { type: 7 })];
    return Promise.all(calls.map((call) => call.catch((error) => error.name)));
  });
  expect(names).toEqual(['TypeError', 'TypeError', 'TypeError']);
});
