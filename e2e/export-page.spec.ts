import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from '@playwright/test';
import { readingOf, readWith } from '../test/support/oracles.js';
import { button, choose, drop, exportByDownload, reload, test } from './support/export-page.js';
import { answerPicker, countDownloads, pickedFiles, rejectPicker, removePicker } from './support/saving.js';

const DATASETS = fileURLToPath(new URL('../node_modules/vega-datasets/data', import.meta.url));

/** Each file's hash and each folder's presence, by path. */
function treeOf(directory: string) {
  const hashOf = (path) => createHash('sha256').update(readFileSync(path)).digest('hex');
  const describe = (path) => (statSync(path).isDirectory() ? 'folder' : hashOf(path));
  const paths = readdirSync(directory, { recursive: true });
  return Object.fromEntries(paths.map((path) => [path, describe(join(directory, path))]));
}

function writeTree(files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    const path = test.info().outputPath('input', name);
    mkdirSync(name.endsWith('/') ? path : dirname(path), { recursive: true });
    if (!name.endsWith('/')) writeFileSync(path, text);
  }
  return test.info().outputPath('input');
}

function unzip(archive: string) {
  const directory = test.info().outputPath('unzipped');
  execFileSync('unzip', ['-q', archive, '-d', directory]);
  return directory;
}

test('keeps vega-datasets over a reload, and exports every byte by download and by picker', async ({ page }) => {
  const names = readdirSync(DATASETS);
  expect(names.length).toBeGreaterThanOrEqual(70);
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Choose a folder').click()]);
  await chooser.setFiles(DATASETS);
  await expect(page.locator('#summary')).toContainText(`${names.length} files`);
  await reload(page);
  await expect(page.locator('#summary')).toContainText(`${names.length} files`);

  const archive = await exportByDownload(page);
  expect(treeOf(join(unzip(archive), 'data'))).toEqual(treeOf(DATASETS));
  await expect(page.locator('#bytes-written')).toHaveText(`${(statSync(archive).size / 1e6).toFixed(1)} MB`);
  await expect(page.locator('#speed')).toHaveText(/^[\d.]+ [kM]B\/s$/);
  await expect(page.locator('#size-saved')).toHaveText(/^[\d.]+ MB \(\d\d%\)$/);
  await expect(page.getByRole('progressbar')).toHaveJSProperty('position', 1);

  await answerPicker(page);
  await page.getByLabel('Archive name').fill('tables');
  await button(page, 'Export zip').click();
  await expect(page.locator('#export-status')).toHaveText('Saved tables.zip.');
  expect((await pickedFiles(page, 'tables.zip'))['tables.zip'].equals(readFileSync(archive))).toBe(true);
});

test('keeps a dropped folder of many batches, with its empty folders and times, in a list of few rows', async ({
  page,
}) => {
  const many = Object.fromEntries(Array.from({ length: 250 }, (_, index) => [`top/many/${index}.txt`, `${index}`]));
  const input = writeTree({ ...many, 'top/a/b/empty/': '', 'top/.hidden': '', 'bare/': '', 'loose.txt': 'loose' });
  utimesSync(join(input, 'loose.txt'), 1e9, 1e9);
  await drop(
    page,
    readdirSync(input).map((name) => join(input, name)),
  );
  await expect(page.locator('#summary')).toContainText('252 files · 2 empty folders');
  await reload(page);
  const output = unzip(await exportByDownload(page));
  expect(treeOf(output)).toEqual(treeOf(input));
  expect(statSync(join(output, 'loose.txt')).mtimeMs).toBe(1e12);

  await page.getByRole('listbox').press('End');
  await expect(page.getByRole('option', { name: '249.txt' })).toBeInViewport();
  expect(await page.getByRole('option').count()).toBeLessThan(50);
  await button(page, 'Clear').click();
  await expect(page.locator('#summary')).toHaveText('None yet');
  await reload(page);
  await expect(page.locator('#summary')).toHaveText('None yet');
  await expect(button(page, 'Export zip')).toBeDisabled();
});

test('exports the sample data by keyboard alone', async ({ page }) => {
  for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  await expect(page.locator('#summary')).toContainText('17 files');
  await expect(button(page, 'Add sample data')).toBeFocused();
  for (const key of ['Tab', 'End', 'Delete']) await page.keyboard.press(key);
  await expect(page.locator('#summary')).toContainText('16 files');
  await expect(button(page, 'Export zip')).toBeEnabled();

  const download = page.waitForEvent('download');
  for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  const { names, byteCount } = await readWith('unzip', await (await download).path());
  expect(names).toHaveLength(17);
  expect(names).toContain('sample/inbox/');
  expect(names).not.toContain('sample/stations.json');
  await expect(page.locator('#summary')).toContainText(`${(byteCount / 1e6).toFixed(1)} MB`);
  await expect(button(page, 'Export zip')).toBeFocused();
});

test('an add that is cancelled, fails or finds no room adds nothing, and says why', async ({ page }) => {
  await choose(page, [['kept.txt', 'kept']]);
  await expect(page.locator('#summary')).toHaveText('1 file · 4 B');

  // Sixty-four GiB that take no room, so the copy cannot finish before Cancel.
  await page.locator('#file-input').evaluate((input) => {
    const part = new Blob([new Uint8Array(16 * 2 ** 20)]);
    const transfer = new DataTransfer();
    transfer.items.add(new File(['small'], 'small.txt'));
    transfer.items.add(new File(Array(4096).fill(part), 'huge.bin'));
    input.files = transfer.files;
    input.dispatchEvent(new Event('change'));
  });
  await expect(page.locator('#add-caption')).toHaveText(/^Stored [\d.]+ MB of 68.7 GB$/);
  await button(page, 'Cancel').click();
  await expect(page.locator('#files-status')).toHaveText('Cancelled. Nothing was added.');

  const input = writeTree({ 'here.txt': 'here', 'gone.txt': 'gone' });
  // The page hears of the choice only after one of the files has gone.
  await page.evaluate(() =>
    addEventListener('change', (event) => event.stopPropagation(), { capture: true, once: true }),
  );
  await page.locator('#file-input').setInputFiles([join(input, 'here.txt'), join(input, 'gone.txt')]);
  rmSync(join(input, 'gone.txt'));
  await page.locator('#file-input').dispatchEvent('change');
  await expect(page.locator('#files-error')).toHaveText(/^Nothing was added.*gone\.txt/);

  await choose(page, [['../<b>outside</b>.txt', 'text']]);
  await expect(page.locator('#files-error')).toContainText('../<b>outside</b>.txt');
  await reload(page);
  await expect(page.locator('#summary')).toHaveText('1 file · 4 B');
});

test('says so when the browser has no room, or no IndexedDB', async ({ context, appUrl }) => {
  const page = await context.newPage();
  const session = await context.newCDPSession(page);
  await session.send('Storage.overrideQuotaForOrigin', { origin: new URL(appUrl).origin, quotaSize: 1_000_000 });
  await page.goto(appUrl);
  await button(page, 'Add sample data').click();
  await expect(page.locator('#files-error')).toHaveText(/^Nothing was added\. The browser has no more room/);
  await expect(page.locator('#summary')).toHaveText('None yet');

  await page.addInitScript(() => delete window.indexedDB);
  await page.reload();
  await expect(page.locator('#files-error')).toContainText('IndexedDB, and could not open it');
  await expect(button(page, 'Choose files')).toBeDisabled();
});

test('an export that is cancelled or fails leaves nothing, and the next one works', async ({ page }) => {
  const status = page.locator('#export-status');
  await choose(page, [
    ['a.txt', 'a'.repeat(300_000)],
    ['z\\..', 'A zip cannot hold this name.'],
  ]);
  const downloadCount = await countDownloads(page, async () => {
    for (const prepare of [answerPicker, removePicker]) {
      await prepare(page);
      // Cancel is pressed as soon as the meter shows, so the export cannot finish first.
      await page.locator('#meter').evaluate((meter) => {
        const observer = new MutationObserver(() => {
          if (meter.hidden) return;
          observer.disconnect();
          document.getElementById('cancel').click();
        });
        observer.observe(meter, { attributeFilter: ['hidden'] });
      });
      await button(page, 'Export zip').click();
      await expect(status).toHaveText('Cancelled. Nothing was saved.');
      await button(page, 'Export zip').click();
      await expect(page.locator('#export-error')).toHaveText(/nothing was saved.*z\\+\.\./);
      await expect(page.getByRole('progressbar')).toBeHidden();
    }
    await rejectPicker(page, 'AbortError');
    await button(page, 'Export zip').click();
    await expect(status).toHaveText('Cancelled. Nothing was saved.');
    await expect(page.locator('#export-error')).toBeEmpty();
  });
  expect(downloadCount).toBe(0);
  expect(await pickedFiles(page)).toEqual({});

  await removePicker(page);
  await page.locator('.remove').last().click();
  expect((await readWith('unzip', await exportByDownload(page))).names).toEqual(['a.txt']);
});

test('hostile names stay text, and a name repeated in another tab loses nothing', async ({ page, context }) => {
  const names = ['<img src=x onerror=alert(1)>.txt', '"quoted" & $&.txt', '__proto__', '水車 🌊.txt', 'twice.txt'];
  const other = await context.newPage();
  await other.goto(page.url());
  await expect(other.locator('#summary')).toHaveText('None yet');
  await choose(
    page,
    names.map((name) => [name, name]),
  );
  await expect(other.locator('#summary')).toContainText('5 files');
  await choose(other, [['twice.txt', 'again']]);
  await expect(page.locator('#summary')).toContainText('6 files');

  const entries = [...names, 'twice (2).txt']
    .sort()
    .map((name) => ({ name, data: names.includes(name) ? name : 'again' }));
  expect((await page.locator('.row .name').allTextContents()).sort()).toEqual(entries.map(({ name }) => name));
  expect(await readWith('python', await exportByDownload(page))).toEqual(readingOf(entries));
  await expect(page.locator('main img')).toHaveCount(0);

  await page.getByLabel('Adapt names').check();
  const portable = await readWith('python', await exportByDownload(page));
  expect(portable.names.join()).not.toMatch(/[<>"]/);
  expect(portable.sha256).toBe(readingOf(entries).sha256);
});
