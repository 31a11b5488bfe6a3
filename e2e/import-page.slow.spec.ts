import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, type Page } from '@playwright/test';
import { readWith } from '../test/support/oracles.js';
import { button, choose, drop, exportByDownload, reload, test } from './support/export-page.js';

const chooseZip = (page: Page, buffer: Buffer) =>
  page.locator('#zip-input').setInputFiles({ name: 'chosen.zip', mimeType: 'application/zip', buffer });

/** A stored archive from Python. `entries` is its expression for the pairs of name and content. */
function pythonZip(entries: string) {
  const script = `import io, os, sys, zipfile
out = io.BytesIO()
with zipfile.ZipFile(out, 'w') as archive:
  for name, data in ${entries}: archive.writestr(name, data)
sys.stdout.buffer.write(out.getvalue())`;
  return execFileSync('python3', ['-c', script], { maxBuffer: 2 ** 26 });
}

test('imports its own export by keyboard, keeps it over a reload, and replaces nothing', async ({ page }) => {
  const summary = page.locator('#summary');
  await button(page, 'Add sample data').click();
  await expect(summary).toContainText('17 files');
  const archive = test.info().outputPath('export.zip');
  copyFileSync(await exportByDownload(page), archive);
  await button(page, 'Clear').click();
  await expect(summary).toHaveText('None yet');

  const zone = await page.locator('#zip-zone').boundingBox();
  await drop(page, [archive], { x: zone.x + 20, y: zone.y + 20 });
  await expect(button(page, 'Import files')).toBeFocused();
  for (const key of ['Shift+Tab', 'ArrowDown', 'ArrowDown', 'ArrowRight']) await page.keyboard.press(key);
  await expect(page.getByRole('treeitem', { name: 'Mühle am Fluss.txt' })).toContainText('27 B');
  await expect(summary).toHaveText('None yet');
  for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
  await expect(page.locator('#import-status')).toHaveText(/^Imported 17 files, [\d.]+ MB\.$/);
  await expect(button(page, 'Choose a zip')).toBeFocused();
  await reload(page);
  await expect(summary).toContainText('17 files · 1 empty folder');
  expect(await readWith('unzip', await exportByDownload(page))).toEqual(await readWith('unzip', archive));

  await chooseZip(page, pythonZip(`[('sample/README.md', 'other')]`));
  await button(page, 'Import files').click();
  await expect(page.locator('#import-status')).toContainText('Nothing was replaced: see “sample (2)”.');
  await expect(summary).toContainText('18 files');
  await drop(page, [archive]);
  await expect(summary).toContainText('19 files');
  await expect(page.getByRole('option', { name: 'export.zip' })).toBeVisible();
});

test('says what is wrong with a zip or a password, cancels, and is truthful about a partial add', async ({ page }) => {
  const failure = page.locator('#import-error');
  const importZip = async (buffer) => {
    await chooseZip(page, buffer);
    await button(page, 'Import files').click();
  };
  await chooseZip(page, Buffer.from('Plain text, and long enough for a zip.'));
  await expect(failure).toContainText('Could not open chosen.zip. The file is not a zip');
  const damaged = pythonZip(`[('a.txt', 'fine'), ('b.txt', 'content')]`);
  damaged[damaged.indexOf('content')] ^= 1;
  await importZip(damaged);
  await expect(failure).toHaveText(/^The zip is damaged\. Nothing was added.*b\.txt/);
  await importZip(pythonZip(`[('../up.txt', '')]`));
  await expect(failure).toHaveText(/^Nothing was added.*up\.txt/);

  await chooseZip(page, pythonZip(`[(f'<img src=x>{index}', '') for index in range(20000)]`));
  await page.getByRole('tree').press('End');
  await expect(page.getByRole('treeitem', { name: '<img src=x>19999' })).toBeVisible();
  expect(await page.getByRole('treeitem').count()).toBeLessThan(50);
  await button(page, 'Import files').click();
  await expect(page.locator('#import-caption')).toContainText('Stored');
  await page.keyboard.press('Enter');
  await expect(page.locator('#import-status')).toHaveText('Cancelled. Nothing was added.');
  await expect(page.locator('#summary')).toHaveText('None yet');

  const cwd = test.info().outputPath('locked');
  mkdirSync(cwd);
  writeFileSync(`${cwd}/a.txt`, 'secret');
  execFileSync('7z', ['a', '-tzip', '-mem=AES256', '-pright', 'a.zip', 'a.txt'], { cwd });
  await importZip(readFileSync(`${cwd}/a.zip`));
  await expect(failure).toHaveText('This zip needs a password.');
  for (const [password, outcome] of [
    ['wrong', 'That password is wrong. Nothing was added.'],
    ['right', 'Imported 1 file, 6 B.'],
  ]) {
    await page.keyboard.type(`${password}\n`);
    await expect(page.getByText(outcome)).toBeVisible();
  }

  await page.evaluate(async () => {
    const { name } = performance.getEntriesByType('resource').find((entry) => entry.name.includes('/fs/index.js'));
    const { prototype } = (await import(name)).FakeFileSystem;
    const move = prototype.atomicMove;
    prototype.atomicMove = function (source, target) {
      return target.endsWith('stuck') ? Promise.reject(new Error('It is stuck.')) : move.call(this, source, target);
    };
  });
  await choose(page, [
    ['moved', '1'],
    ['stuck', '2'],
  ]);
  await expect(page.locator('#files-error')).toHaveText('Only 1 of 2 items could be added. It is stuck.');
  await expect(page.locator('#summary')).toHaveText('2 files · 7 B');
});

test('says so when the browser has no room for an import', async ({ context, appUrl }) => {
  const page = await context.newPage();
  const session = await context.newCDPSession(page);
  await session.send('Storage.overrideQuotaForOrigin', { origin: new URL(appUrl).origin, quotaSize: 1_000_000 });
  await page.goto(appUrl);
  await expect(page.locator('#summary')).toHaveText('None yet');
  await chooseZip(page, pythonZip(`[('small', 'text'), ('noise', os.urandom(4000000))]`));
  await button(page, 'Import files').click();
  await expect(page.locator('#import-error')).toHaveText(/^Nothing was added\. The browser has no more room/);
  await expect(page.locator('#summary')).toHaveText('None yet');
});
