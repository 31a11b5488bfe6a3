// By path, since Playwright would follow the project's `paths` into src/, which needs a build.
import { zipStream } from '../dist/default/zip/index.js';
import { pattern } from '../test/fs/contract/support.js';
import { readingOf, readWith } from '../test/support/oracles.js';
import { serveRanges } from '../test/support/range-server.js';
import { type Answer, bytesOf, createRoute, FRESH } from './pages/http/support.js';
import { expect, test } from './support/fixtures.js';
import { serveScripts } from './support/scripted-server.js';
import { startWorker } from './support/workerd.js';

let server: Awaited<ReturnType<typeof serveScripts>>;
test.beforeAll(async ({ site }) => void (server = await serveScripts(site.url)));
test.afterAll(() => server.close());

const route = (...answers: Answer[]) => createRoute(server.origins.control, server.origins.away, answers);
const isSame = (actual: Uint8Array, expected: Uint8Array) => Buffer.compare(actual, expected) === 0;

function expectAllPassed({ passed, failures }) {
  expect(failures).toEqual([]);
  expect(passed.length).toBeGreaterThan(35);
}

async function expectZipOfDownloads(zipOf: (files: object[]) => Promise<Uint8Array>) {
  const files = [];
  for (const [seed, byteCount] of [300_001, 0, 1, 70_000, 5, 140_000, 9000, 2].entries()) {
    const { url } = await route({ byteCount, seed, gzip: seed % 3 === 0, chunked: seed % 2 === 0 });
    files.push({ name: `files/${seed}.bin`, url, data: pattern(byteCount, seed) });
  }
  const archive = await zipOf(files.map(({ name, url }) => ({ name, url })));
  expect(await readWith('unzip', archive)).toEqual(readingOf(files));
}

test.describe('in Chromium', () => {
  let path: string;
  test.beforeAll(async ({ site }) => void (path = await site.bundle(new URL('pages/http-cases.ts', import.meta.url))));
  test.beforeEach(({ page }) => page.goto(server.origins.home));

  const call = (page, name: string, ...parameters: unknown[]) =>
    page.evaluate(
      async ([path, name, parameters]) => (await import(path))[name](...parameters),
      [path, name, parameters],
    );

  test('every case passes on the page’s origin', async ({ page }) => {
    expectAllPassed(await call(page, 'run', server.origins, 'home'));
  });

  test('every case passes on another origin', async ({ page }) => {
    expectAllPassed(await call(page, 'run', server.origins, 'away'));
  });

  test('a second tab is served from the first one’s cache', async ({ page, context }) => {
    const { url } = await route({ text: 'shared', headers: FRESH });
    expect(await call(page, 'fetchCached', 'tabs', url)).toEqual(['shared', 'shared', 1]);
    const second = await context.newPage();
    await second.goto(server.origins.home);
    expect(await call(second, 'fetchCached', 'tabs', url)).toEqual(['shared', 'shared', 0]);
  });

  test('unzip reads a zip of downloads', ({ page }) =>
    expectZipOfDownloads(async (files) => {
      const download = async ([path, files]) => {
        const { toSource } = await import('millrace');
        return (await toSource((await import(path)).zipOf(files)).readByteString()).base64();
      };
      return Buffer.from(await page.evaluate(download, [path, files]), 'base64');
    }));
});

test.describe('in workerd', () => {
  let worker: Awaited<ReturnType<typeof startWorker>>;
  test.beforeAll(async () => void (worker = await startWorker(new URL('pages/http-worker.ts', import.meta.url))));
  test.afterAll(() => worker.close());

  async function ask(...action: unknown[]) {
    const response = await fetch(worker.url, { method: 'POST', body: JSON.stringify(action) });
    if (!response.ok) throw new Error(`${await response.text()}\n${worker.log()}`);
    return response;
  }
  const jsonOf = async (...action: unknown[]) => (await ask(...action)).json();
  const numbered = (url: string, count: number) => Array.from({ length: count }, (_, index) => `${url}?${index}`);

  test('every case passes', async () => expectAllPassed(await jsonOf('run', server.origins, 'home')));

  test('unzip reads a zip of downloads', () => expectZipOfDownloads((files) => bytesOf(ask('zipOf', files))));

  test('a queued call starts in its own request, when another request frees a slot', async () => {
    const [slow, quick] = [await route({ text: 'slow', held: true }), await route({ text: 'quick' })];
    const first = jsonOf('enqueue', numbered(slow.url, 2));
    await slow.arrived(2);
    const second = jsonOf('enqueue', numbered(quick.url, 3));
    await expect.poll(() => jsonOf('counts')).toEqual([2, 3]);
    await slow.release();
    expect(await Promise.all([first, second])).toEqual([Array(2).fill('slow'), Array(3).fill('quick')]);
  });

  test('calls that an ended request left behind keep no slot', async () => {
    const [silent, quick] = [await route({ fault: 'silence' }), await route({ text: 'quick' })];
    await ask('abandon', numbered(silent.url, 6));
    expect(await jsonOf('enqueue', numbered(quick.url, 3))).toEqual(Array(3).fill('quick'));
    expect(await silent.count()).toBeLessThanOrEqual(2);
    await expect.poll(() => jsonOf('counts')).toEqual([0, 0]);
  });

  test('the cache works across requests, even after one that ended in the middle of a body', async () => {
    const whole = { byteCount: 900_000, headers: FRESH };
    const { url } = await route({ ...whole, fault: 'stall' }, whole);
    const download = async () => {
      const response = await ask('download', url);
      return [response.headers.get('x-hit-count'), isSame(await bytesOf(response), pattern(900_000))];
    };
    await ask('peek', url);
    expect(await download()).toEqual(['0', true]);
    expect(await download()).toEqual(['1', true]);
    await ask('peek', url);
    expect(await download()).toEqual(['1', true]);
  });

  test('parallel requests share the cache', async () => {
    const urls = numbered((await route({ byteCount: 300_000, headers: FRESH })).url, 4);
    for (let round = 0; round < 2; round++) {
      const bodies = await Promise.all([...urls, ...urls].map((url) => bytesOf(ask('download', url))));
      expect(bodies.map((body) => isSame(body, pattern(300_000)))).toEqual(Array(8).fill(true));
    }
    for (const url of urls) expect((await ask('download', url)).headers.get('x-hit-count')).toBe('1');
  });

  test('cancelAll reaches the calls of another request', async () => {
    const silent = await route({ fault: 'silence' });
    const waiting = jsonOf('failures', numbered(silent.url, 4));
    await silent.arrived(2);
    await ask('cancelAll');
    expect(await waiting).toEqual(Array(4).fill('AbortError'));
    await silent.closed();
    expect([await silent.count(), await jsonOf('counts')]).toEqual([2, [0, 0]]);
  });

  test('openZip reads deflated and encrypted entries of a remote file', async () => {
    const data = pattern(900_000).map((byte) => byte & 15);
    const entries = [
      { name: 'plain', data, compress: true },
      { name: 'small', data: data.subarray(0, 3000), compress: true },
      { name: 'locked', data, compress: true, password: 'made up' },
    ];
    const remote = await serveRanges(await bytesOf(new Response(zipStream(entries))));
    try {
      for (const { name, data, password } of entries) {
        expect(isSame(await bytesOf(ask('unzip', remote.url, `/${name}`, password)), data), name).toBe(true);
      }
      expect(await jsonOf('unzip', remote.url, '/locked', 'another')).toBe('WRONG_KEY');
    } finally {
      await remote.close();
    }
  });
});
