import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test as base, expect, type Page } from '@playwright/test';
import { createServer } from 'vite';
import { readingOf, readWith } from '../test/support/oracles.js';
import { answerPicker, countDownloads, pickedFiles, rejectPicker, removePicker } from './support/saving.js';

const DATASETS = fileURLToPath(new URL('../node_modules/vega-datasets/data', import.meta.url));

const test = base.extend<object, { appUrl: string }>({
  // The server that `npm start` runs.
  appUrl: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's dependencies from this pattern.
    async ({}, use) => {
      const server = await createServer({
        root: fileURLToPath(new URL('../examples/export', import.meta.url)),
        logLevel: 'warn',
        server: { host: '127.0.0.1', port: 0, watch: null },
      });
      await server.listen();
      await use(server.resolvedUrls.local[0]);
      await server.close();
    },
    { scope: 'worker' },
  ],
  page: async ({ page, appUrl }, use) => {
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(appUrl);
    await expect(page.locator('#summary')).toHaveText('None yet');
    await removePicker(page);
    await use(page);
    expect(errors).toEqual([]);
  },
});

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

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

async function exportByDownload(page: Page) {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Export zip').click()]);
  await expect(page.locator('#export-status')).toHaveText(`Sent ${download.suggestedFilename()} to your downloads.`);
  return download.path();
}

/** Drops real paths on the page, as the operating system would. */
async function drop(page: Page, files: string[]) {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop']) {
    await session.send('Input.dispatchDragEvent', { type, x: 300, y: 250, data });
  }
}

/** Hands the file input made-up files, which may have names that no disk allows. */
function choose(page: Page, files: [name: string, text: string][]) {
  const payloads = files.map(([name, text]) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(text) }));
  return page.locator('#file-input').setInputFiles(payloads);
}

test('downloads every byte of vega-datasets', async ({ page }) => {
  const names = readdirSync(DATASETS);
  expect(names.length).toBeGreaterThanOrEqual(70);
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Choose files').click()]);
  await chooser.setFiles(names.map((name) => join(DATASETS, name)));
  await expect(page.locator('#summary')).toContainText(`${names.length} files`);

  const archive = await exportByDownload(page);
  expect(treeOf(unzip(archive))).toEqual(treeOf(DATASETS));
  await expect(page.locator('#bytes-written')).toHaveText(`${(statSync(archive).size / 1e6).toFixed(1)} MB`);
  await expect(page.locator('#speed')).toHaveText(/^[\d.]+ [kM]B\/s$/);
  await expect(page.locator('#size-saved')).toHaveText(/^[\d.]+ MB \(\d\d%\)$/);
  await expect(page.getByRole('progressbar')).toHaveJSProperty('position', 1);
});

test('streams every byte of vega-datasets to a picked file', async ({ page }) => {
  await answerPicker(page);
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Choose a folder').click()]);
  await chooser.setFiles(DATASETS);
  await page.getByLabel('Archive name').fill('tables');
  await button(page, 'Export zip').click();
  await expect(page.locator('#export-status')).toHaveText('Saved tables.zip.');

  const archive = test.info().outputPath('tables.zip');
  writeFileSync(archive, (await pickedFiles(page))['tables.zip']);
  expect(treeOf(join(unzip(archive), 'data'))).toEqual(treeOf(DATASETS));
});

test('walks a dropped folder past one batch, and keeps empty folders and files', async ({ page }) => {
  const many = Object.fromEntries(Array.from({ length: 250 }, (_, index) => [`top/many/${index}.txt`, `${index}`]));
  const input = writeTree({ ...many, 'top/a/b/empty/': '', 'top/.hidden': '', 'bare/': '', 'loose.txt': 'loose' });
  await drop(
    page,
    readdirSync(input).map((name) => join(input, name)),
  );
  await expect(page.locator('#summary')).toContainText('252 files · 2 empty folders');
  expect(treeOf(unzip(await exportByDownload(page)))).toEqual(treeOf(input));
});

test('exports the sample data by keyboard alone', async ({ page }) => {
  for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  await expect(page.locator('#summary')).toContainText('17 files');
  await expect(button(page, 'Add sample data')).toBeFocused();
  for (const key of ['Tab', 'ArrowDown', 'Delete']) await page.keyboard.press(key);
  await expect(page.locator('#summary')).toContainText('16 files');

  const download = page.waitForEvent('download');
  for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  const { names, byteCount } = await readWith('unzip', await (await download).path());
  expect(names).toHaveLength(17);
  expect(names).toContain('sample/inbox/');
  expect(names).not.toContain('sample/stations.json');
  await expect(page.locator('#summary')).toContainText(`${(byteCount / 1e6).toFixed(1)} MB`);
  await expect(button(page, 'Export zip')).toBeFocused();
});

test('lists 50,000 files with a few rows', async ({ page }) => {
  await page.locator('#file-input').evaluate((input) => {
    // Real Files would each cost a message to the browser's process, and the list reads only these two fields.
    const value = Array.from({ length: 50_000 }, () => ({ name: 'same.txt', size: 2 }));
    Object.defineProperty(input, 'files', { value });
    input.dispatchEvent(new Event('change'));
  });
  await expect(page.locator('#summary')).toHaveText('50,000 files · 100 kB');
  await page.getByRole('listbox').press('End');
  await expect(page.getByRole('option', { name: 'same (50000).txt' })).toBeInViewport();
  expect(await page.getByRole('option').count()).toBeLessThan(50);
  await button(page, 'Clear').click();
  await expect(button(page, 'Export zip')).toBeDisabled();
});

for (const [route, prepare] of Object.entries({ picker: answerPicker, download: removePicker })) {
  test(`Cancel leaves nothing by ${route}, and the next export works`, async ({ page }) => {
    await prepare(page);
    // Sixty-four GiB that take no room, so the export cannot finish before Cancel.
    await page.locator('#file-input').evaluate((input) => {
      const part = new Blob([new Uint8Array(16 * 2 ** 20)]);
      const transfer = new DataTransfer();
      transfer.items.add(new File(Array(4096).fill(part), 'huge.bin'));
      input.files = transfer.files;
      input.dispatchEvent(new Event('change'));
    });
    const downloadCount = await countDownloads(page, async () => {
      await button(page, 'Export zip').click();
      await expect(page.locator('#bytes-read')).toHaveText(/[MG]B/);
      await expect(button(page, 'Clear')).toBeDisabled();
      await button(page, 'Cancel').click();
      await expect(page.locator('#export-status')).toHaveText('Cancelled. Nothing was saved.');
    });
    expect(downloadCount).toBe(0);
    expect(await pickedFiles(page)).toEqual({});

    await button(page, 'Clear').click();
    await choose(page, [['small.txt', 'small']]);
    await button(page, 'Export zip').click();
    await expect(page.locator('#export-status')).toHaveText(/^(Saved|Sent) export\.zip/);
  });

  test(`a file that has gone fails the export by ${route}, and is named`, async ({ page }) => {
    await prepare(page);
    const input = writeTree({ 'kept.txt': 'kept', 'gone.txt': 'gone' });
    await page.locator('#file-input').setInputFiles([join(input, 'kept.txt'), join(input, 'gone.txt')]);
    await expect(page.locator('#summary')).toHaveText('2 files · 8 B');
    rmSync(join(input, 'gone.txt'));
    const downloadCount = await countDownloads(page, async () => {
      await button(page, 'Export zip').click();
      await expect(page.locator('#export-error')).toHaveText(/nothing was saved.*gone\.txt/);
    });
    expect(downloadCount).toBe(0);
    expect(await pickedFiles(page)).toEqual({});
    await expect(page.getByRole('progressbar')).toBeHidden();
  });
}

test('a dismissed picker is not an error', async ({ page }) => {
  await rejectPicker(page, 'AbortError');
  await choose(page, [['a.txt', 'a']]);
  await button(page, 'Export zip').click();
  await expect(page.locator('#export-status')).toHaveText('Cancelled. Nothing was saved.');
  await expect(page.locator('#export-error')).toBeEmpty();
});

test('hostile names stay text, and a repeated name loses nothing', async ({ page }) => {
  const names = ['<img src=x onerror=alert(1)>.txt', '"quoted" & $&.txt', '__proto__', '水車 🌊.txt', 'twice.txt'];
  await choose(
    page,
    names.map((name) => [name, name]),
  );
  await choose(page, [['twice.txt', 'again']]);
  await expect(page.locator('.row .name')).toHaveText([...names, 'twice (2).txt']);
  const entries = [...names.map((name) => ({ name, data: name })), { name: 'twice (2).txt', data: 'again' }];
  expect(await readWith('python', await exportByDownload(page))).toEqual(readingOf(entries));
  await expect(page.locator('main img')).toHaveCount(0);

  await page.getByLabel('Adapt names').check();
  const portable = await readWith('python', await exportByDownload(page));
  expect(portable.names.join()).not.toMatch(/[<>"]/);
  expect(portable.sha256).toBe(readingOf(entries).sha256);
});

test('a name that would leave the archive is refused, by name', async ({ page }) => {
  await choose(page, [['../<b>outside</b>.txt', 'text']]);
  await button(page, 'Export zip').click();
  await expect(page.locator('#export-error')).toContainText('../<b>outside</b>.txt');
});
