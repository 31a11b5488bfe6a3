import { chromium } from '@playwright/test';
import { chromiumLaunchOptions } from './support/chromium.js';
import { expect, test as base } from './support/fixtures.js';

// A profile on disk, since Chromium keeps an incognito context's files in memory, by other code.
const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's dependencies from this pattern.
  context: async ({}, use) => {
    const context = await chromium.launchPersistentContext('', chromiumLaunchOptions());
    await use(context);
    await context.close();
  },
});

test('a page and workers share files, append at once, and never read a mix', async ({ libraryPage }) => {
  const result = await libraryPage.evaluate(async () => {
    const fs = await (await import('millrace/fs')).OpfsFileSystem.open();
    const work = async (fs, name) => {
      await fs.write(name, name);
      const sink = await fs.appendingSink('log');
      for (let index = 0; index < 5; index++) await sink.writeUtf8(`${name}${index}\n`).then(() => sink.flush());
      await sink.close();
    };
    const inWorker = (name) => {
      const script = `import('${location.origin}/millrace-fs.js').then(({ OpfsFileSystem }) => OpfsFileSystem.open())
        .then((fs) => (${work})(fs, '${name}')).then(() => postMessage(''), (error) => postMessage(String(error)))`;
      const worker = new Worker(URL.createObjectURL(new Blob([script])));
      return new Promise((resolve, reject) => (worker.onmessage = ({ data }) => (data ? reject(data) : resolve(0))));
    };
    await Promise.all([inWorker('a'), inWorker('b'), work(fs, 'c')]);

    // Files of one size, written together, may well have one modification time.
    const outcomes = new Set();
    for (let round = 0; round < 8; round++) {
      await Promise.all(['x', 'y'].map((name) => fs.write(name, name.repeat(70_000))));
      const source = await fs.source('x');
      await source.require(1);
      await fs.atomicMove('y', 'x');
      outcomes.add(
        await source.readUtf8().then(
          (text) => [...new Set(text)].join(''),
          ({ code }) => code,
        ),
      );
    }

    const appending = await fs.appendingSink('log');
    await appending.write(new Uint8Array(9 * 2 ** 20 - 45).fill(10));
    await appending.writeUtf8('end');
    let isClosed = false;
    void appending.close().finally(() => (isClosed = true));
    const names = new Set();
    while (!isClosed) for (const path of await fs.list('/')) names.add(path.name);
    const log = await fs.read('log', (source) => source.readUtf8());
    return { lines: log.split(/\n+/).sort(), size: log.length, outcomes: [...outcomes], names: [...names].sort() };
  });
  expect(result).toEqual({
    lines: [...['a', 'b', 'c'].flatMap((name) => [0, 1, 2, 3, 4].map((index) => name + index)), 'end'],
    size: 9 * 2 ** 20 + 3,
    outcomes: ['CHANGED'],
    names: ['a', 'b', 'c', 'log', 'x'],
  });
});

test('a tab that dies, or a full disk, leaves the old file', async ({ libraryPage, context, site }) => {
  const look = () =>
    libraryPage.evaluate(async () => {
      const fs = await (await import('millrace/fs')).OpfsFileSystem.open();
      const drafts = await (await navigator.storage.getDirectory()).getDirectoryHandle('.millrace-drafts');
      return {
        names: (await fs.list('.')).map(String),
        text: await fs.read('old', (source) => source.readUtf8()),
        hasDrafts: !(await drafts.keys().next()).done,
      };
    });
  const writer = await context.newPage();
  await writer.goto(site.url);
  await writer.evaluate(async () => {
    const fs = await (await import('millrace/fs')).OpfsFileSystem.open();
    await fs.write('old', 'old');
    window.sinks = [await fs.sink('old', { atomic: true }), await fs.sink('new', { atomic: true })];
    for (const sink of window.sinks) await sink.writeUtf8('unfinished').then(() => sink.flush());
  });
  expect(await look()).toEqual({ names: ['old'], text: 'old', hasDrafts: true });
  await writer.close();
  await expect.poll(look).toEqual({ names: ['old'], text: 'old', hasDrafts: false });

  const session = await context.newCDPSession(libraryPage);
  await session.send('Storage.overrideQuotaForOrigin', { origin: new URL(site.url).origin, quotaSize: 1_000_000 });
  const codes = await libraryPage.evaluate(async () => {
    const fs = await (await import('millrace/fs')).OpfsFileSystem.open();
    const bytes = new Uint8Array(3_000_000);
    const sink = await fs.appendingSink('old');
    await sink.write(bytes);
    const codes = [];
    for (const attempt of [() => fs.write('old', bytes), () => fs.write('new', bytes), () => sink.close()]) {
      codes.push(await attempt().catch(({ code }) => code));
    }
    return codes;
  });
  expect(codes).toEqual(['QUOTA', 'QUOTA', 'QUOTA']);
  await expect.poll(look).toEqual({ names: ['old'], text: 'old', hasDrafts: false });
});
