/* global sample */
import { readFileSync } from 'node:fs';
import { expect, test } from './support/fixtures.js';

// Users have databases like this one. It must never be made anew to pass a test.
const VERSION_1 = readFileSync(new URL('data/indexeddb-version-1.json', import.meta.url), 'utf8');

test.beforeEach(async ({ libraryPage, site }) => {
  const path = await site.bundle(new URL('pages/database-sample.ts', import.meta.url));
  await libraryPage.evaluate(async (path) => void (window.sample = await import(path)), path);
});

const dumpOf = (page, name) => page.evaluate((name) => sample.dump(name), name);

test('a database of version 1 opens whole, and its orphan is reclaimed', async ({ libraryPage }) => {
  await libraryPage.evaluate((json) => sample.load('old', json), VERSION_1);
  expect(await libraryPage.evaluate(() => sample.readAll('old'))).toEqual({
    '/large': '5000 5000 - [[1,262000],[2,38000]]',
    '/link': '4000 4000 notes/é😀.txt [[104,1],[105,1]]',
    '/notes': '1000 1000 - "directory"',
    '/notes/empty': '1000 1000 - "directory"',
    '/notes/é😀.txt': '2000 2000 - [[104,1],[105,1]]',
    '/sparse': '6000 6000 - [[3,1],[0,599999],[4,1],[0,99999]]',
  });
  const orphan = JSON.parse(VERSION_1).stores['millrace-entries'].find(({ key }) => key[0] === 'detached');
  await expect.poll(() => dumpOf(libraryPage, 'old')).not.toContain(orphan.value.id);
});

test('this release writes version 1', async ({ libraryPage }) => {
  await libraryPage.evaluate(() => sample.writeSample('new'));
  // An id starts with 16 random characters, which also decide the order of the records.
  const recordsOf = (json) => {
    const { version, stores } = JSON.parse(json.replaceAll(/"[\w+/]{16}(\d)"/g, '"id$1"'));
    const byKey = (records) => Object.fromEntries(records.map(({ key, value }) => [key, value]));
    return [version, ...Object.entries(stores).map(([name, records]) => [name, byKey(records)])];
  };
  expect(recordsOf(await dumpOf(libraryPage, 'new'))).toEqual(recordsOf(VERSION_1));
});

for (const [name, database] of Object.entries({
  'a database of version 2': { ...JSON.parse(VERSION_1), version: 2 },
  "another program's database": { version: 1, stores: { entries: [{ key: 1, value: 'theirs' }] } },
})) {
  test(`${name} is refused untouched`, async ({ libraryPage }) => {
    await libraryPage.evaluate((json) => sample.load('other', json), JSON.stringify(database));
    expect(await libraryPage.evaluate(() => sample.readAll('other').catch((error) => error.code))).toBe('UNSUPPORTED');
    expect(JSON.parse(await dumpOf(libraryPage, 'other'))).toEqual(database);
  });
}
