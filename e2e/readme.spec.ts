import { parsePage } from '../test/support/manual.js';
import { readingOf, readWith } from '../test/support/oracles.js';
import { expect, test } from './support/fixtures.js';
import { removePicker } from './support/saving.js';

test("the README's first example exports a zip, as it stands", async ({ libraryPage: page }) => {
  const [{ code }] = parsePage('README.md').blocks;
  await removePicker(page);
  await page.addScriptTag({ type: 'module', content: code });
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Export').click()]);

  expect(download.suggestedFilename()).toBe('export.zip');
  expect(await readWith('unzip', await download.path())).toEqual(
    readingOf([
      { name: 'notes.txt', data: 'Hello' },
      { name: 'tables/rows.csv', data: 'mill,race\n' },
    ]),
  );
});
