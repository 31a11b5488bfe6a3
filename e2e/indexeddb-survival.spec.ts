import type { Page } from '@playwright/test';
import { test as base, expect } from './support/fixtures.js';

const test = base.extend<{
  openTab: () => Promise<Page>;
  command: (method: string, more?: object) => Promise<unknown>;
}>({
  /** Opens a tab in which `tab` is pages/survival.ts, with the file system open. */
  openTab: async ({ context, site }, use) => {
    const path = await site.bundle(new URL('pages/survival.ts', import.meta.url));
    const errors = [];
    context.on('weberror', (error) => errors.push(error.error()));
    await use(async () => {
      const page = await context.newPage();
      await page.goto(site.url);
      await page.evaluate(async (path) => void (window.tab = await import(path)), path);
      return page;
    });
    expect(errors).toEqual([]);
  },
  /** Sends a DevTools command about the site's storage. */
  command: async ({ context, page, site }, use) => {
    const session = await context.newCDPSession(page);
    await use((method, more) => session.send(method, { origin: new URL(site.url).origin, ...more }));
  },
});

async function crash(page: Page) {
  const session = await page.context().newCDPSession(page);
  const crashed = page.waitForEvent('crash');
  // The page dies before it can answer.
  session.send('Page.crash').catch(() => {});
  await crashed;
}

const versionsOf = (page: Page, path: string) => page.evaluate((path) => tab.versionsOf(path), path);
const chunkCount = (page: Page) => page.evaluate(() => tab.chunkCount());

test("a crash in mid-write keeps the old file, and only the dead tab's chunks are reclaimed", async ({ openTab }) => {
  const [live, doomed] = await Promise.all([openTab(), openTab()]);
  await doomed.evaluate(() => tab.write('/file', 1, 2));
  const committed = await chunkCount(live);
  await live.evaluate(async () => void (window.finish = await tab.startWrite('/slow', 3, 12)));
  const withLive = await chunkCount(live);
  expect(withLive).toBeGreaterThan(committed);
  await doomed.evaluate(async () => void (await tab.startWrite('/file', 2, 24)));
  expect(await chunkCount(live)).toBeGreaterThan(withLive);

  await crash(doomed);
  // The browser frees a dead tab's locks a moment after it reports the crash.
  const holders = () =>
    live.evaluate(async () => new Set((await navigator.locks.query()).held.map((lock) => lock.clientId)).size);
  await expect.poll(holders).toBe(1);
  const next = await openTab();
  expect(await versionsOf(next, '/file')).toBe('11');
  await expect.poll(() => chunkCount(next)).toBe(withLive);
  expect(await next.evaluate(async () => String(await tab.fs.list('/')))).toBe('/file');
  await live.evaluate(() => window.finish());
  expect(await versionsOf(next, '/slow')).toBe('3'.repeat(12));
});

test('a crash at any moment leaves one whole version, and every write that had resolved', async ({ openTab }) => {
  let page = await openTab();
  for (const delayMillis of [0, 25, 70]) {
    let acknowledged = 0;
    page.on('console', (message) => (acknowledged = Number(message.text())));
    await page.evaluate(() => {
      void (async () => {
        for (let round = 1; ; round++) {
          await Promise.all([tab.write('/file', 1 + (round % 2), 6), tab.fs.write('/round', `${round}`)]);
          console.log(round);
        }
      })();
    });
    await page.waitForEvent('console');
    await new Promise((resolve) => setTimeout(resolve, delayMillis));
    await crash(page);
    page = await openTab();
    expect(await versionsOf(page, '/file')).toMatch(/^(1{6}|2{6})$/);
    expect(Number(await page.evaluate(() => tab.textOf('/round')))).toBeGreaterThanOrEqual(acknowledged);
  }
});

test("two tabs see each other's changes at once, and their appends all land whole", async ({ openTab }) => {
  const tabs = await Promise.all([openTab(), openTab()]);
  const [first, second] = tabs;
  expect(await second.evaluate(() => tab.fs.exists('/a'))).toBe(false);
  await first.evaluate(() => tab.fs.write('/a', 'one'));
  expect(await second.evaluate(() => tab.textOf('/a'))).toBe('one');
  await second.evaluate(() => tab.fs.atomicMove('/a', '/b'));
  expect(await first.evaluate(async () => String(await tab.fs.list('/')))).toBe('/b');

  // Long enough that some of the lines straddle two chunks.
  const linesOf = (name) => Array.from({ length: 40 }, (_, index) => `${name}${index};`.repeat(2000));
  async function append(lines) {
    const sink = await tab.fs.appendingSink('/log');
    const other = new BroadcastChannel('start');
    await new Promise((resolve) => ((other.onmessage = resolve), other.postMessage('')));
    other.postMessage('');
    for (const line of lines) await sink.writeUtf8(`${line}\n`).then(() => sink.flush());
    await sink.close();
  }
  await Promise.all(tabs.map((page, index) => page.evaluate(append, linesOf('xy'[index]))));
  const lines = (await first.evaluate(() => tab.textOf('/log'))).split('\n');
  expect(lines).toHaveLength(81);
  for (const name of 'xy') expect(lines.filter((line) => line.startsWith(name))).toEqual(linesOf(name));
});

test('a reader keeps its version while another tab replaces or deletes the file', async ({ openTab }) => {
  const [reader, writer] = await Promise.all([openTab(), openTab()]);
  for (const change of [() => tab.write('/file', 2, 1), () => tab.fs.delete('/file')]) {
    await writer.evaluate(() => tab.write('/file', 1, 5));
    await reader.evaluate(async () => {
      window.source = await tab.fs.source('/file');
      await window.source.readByteArray(2 ** 20);
    });
    await writer.evaluate(change);
    // Opening reclaims whatever nobody holds.
    await openTab();
    expect(await reader.evaluate(() => tab.versionsIn(window.source, 1))).toBe('1111');
    await reader.evaluate(() => window.source.close());
  }
  await openTab();
  await expect.poll(() => chunkCount(writer)).toBe(0);
});

test('a full disk gives QUOTA and keeps the old file, and a delete makes room', async ({ openTab, command }) => {
  // Before the first write, since the browser remembers for a while how much room it found.
  await command('Storage.overrideQuotaForOrigin', { quotaSize: 12 * 2 ** 20 });
  const page = await openTab();
  await page.evaluate(() => Promise.all([tab.write('/file', 1, 2), tab.write('/ballast', 1, 6)]));
  const committed = await chunkCount(page);
  expect(await page.evaluate(() => tab.outcomeOf(tab.write('/file', 2, 40)))).toBe('QUOTA');
  expect(await versionsOf(page, '/file')).toBe('11');
  await expect.poll(() => chunkCount(page)).toBe(committed);

  await command('Storage.overrideQuotaForOrigin', { quotaSize: 8 * 2 ** 20 });
  await page.evaluate(() => tab.fs.delete('/ballast'));
  // The browser gives the room back in its own time.
  await expect.poll(() => page.evaluate(() => tab.outcomeOf(tab.write('/file', 3, 3)))).toBe('resolved');
  expect(await versionsOf(page, '/file')).toBe('333');
});

test('a lost connection is reopened, and a write that lost its chunks fails', async ({ openTab, command }) => {
  const page = await openTab();
  await page.evaluate(() => tab.write('/before', 1, 1));
  await page.evaluate(async () => void (window.finish = await tab.startWrite('/torn', 2, 12)));
  // The count waits for the batch that is being committed, which the clearing would otherwise abort with `IO`.
  expect(await chunkCount(page)).toBeGreaterThan(0);
  await command('Storage.clearDataForOrigin', { storageTypes: 'indexeddb' });
  expect(await page.evaluate(() => tab.fs.list('/'))).toEqual([]);
  expect(await page.evaluate(() => tab.outcomeOf(window.finish()))).toBe('CHANGED');
  await page.evaluate(() => tab.write('/after', 3, 2));
  expect(await page.evaluate(async () => String(await tab.fs.list('/')))).toBe('/after');
  expect(await versionsOf(await openTab(), '/after')).toBe('33');
});

test("another tab's delete or upgrade is not blocked, and a newer database is refused", async ({ openTab }) => {
  const [user, other] = await Promise.all([openTab(), openTab()]);
  const unblocked = (method) =>
    other.evaluate((method) => {
      const request = indexedDB[method](tab.NAME, 1000);
      const blocked = new Promise((resolve) => (request.onblocked = () => resolve('blocked')));
      return Promise.race([blocked, tab.outcomeOf(tab.resultOf(request))]);
    }, method);

  await user.evaluate(async () => {
    await tab.write('/file', 1, 3);
    window.source = await tab.fs.source('/file');
  });
  expect(await unblocked('deleteDatabase')).toBe('resolved');
  // The file has gone, which must not look like its end, or like zeros.
  expect(await user.evaluate(() => tab.outcomeOf(window.source.readByteArray()))).toBe('CLOSED');

  await (await openTab()).evaluate(() => tab.write('/file', 2, 1));
  const committed = await chunkCount(other);
  expect(await unblocked('open')).toBe('resolved');
  const reopen = async () => tab.outcomeOf((await import('millrace/fs')).FakeFileSystem.open(tab.NAME));
  expect(await user.evaluate(reopen)).toBe('UNSUPPORTED');
  expect(await user.evaluate(() => tab.outcomeOf(tab.fs.delete('/file')))).toBe('CLOSED');
  expect(await chunkCount(other)).toBe(committed);
});
