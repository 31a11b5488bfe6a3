import { gzipSync } from 'node:zlib';
import { afterEach, expect, test, vi } from 'vitest';
import { FakeFileSystem } from 'millrace/fs';
import { HttpCache, HttpClient, responseInfo } from 'millrace/http';
import { parseDate } from '../../../src/http/cache/fields.js';
import { isStorable } from '../../../src/http/cache/policy.js';
import { setOrigin } from '../../../src/http/response.js';
import { answer, contentOf, FRESH, open, serve } from './support.js';

afterEach(() => void vi.useRealTimers());
const control = (value: string) => ({ headers: { 'cache-control': value } });
const stale = (more = '') => ({ 'cache-control': `max-age=10, ${more}`, age: 50, etag: '"1"' });

test('a response read to its end is a hit for the next request, whatever its fragment', async () => {
  const site = await serve(answer('one', { ...FRESH, 'set-cookie': 'a=b' }));
  const { cache, fetch, text } = open();
  await text(`${site.url}#a`);
  const response = await fetch(`${site.url}#b`);
  expect([await response.text(), response.url, response.statusText]).toEqual(['one', site.url, 'OK']);
  expect(response.headers.has('set-cookie')).toBe(false);
  expect(responseInfo(response)).toMatchObject({ cacheResponse: { status: 200 }, networkResponse: undefined });
  expect([cache.requestCount, cache.networkCount, cache.hitCount, await cache.urls()]).toEqual([2, 1, 1, [site.url]]);
});

test.each([
  [FRESH, { cache: 'no-store' }, 'new', 'old'],
  [FRESH, { cache: 'reload' }, 'new', 'new'],
  [FRESH, { cache: 'no-cache' }, 'new', 'new'],
  [FRESH, control('no-cache'), 'new', 'new'],
  [FRESH, control('max-age=0'), 'new', 'new'],
  [FRESH, control('min-fresh=2000'), 'new', 'new'],
  [FRESH, { headers: { pragma: 'no-cache' } }, 'new', 'new'],
  [FRESH, control('only-if-cached'), 'old', 'old'],
  [stale(), {}, 'new', 'new'],
  [stale(), { cache: 'force-cache' }, 'old', 'old'],
  [stale(), { cache: 'only-if-cached' }, 'old', 'old'],
  [stale(), control('only-if-cached'), '', 'old'],
  [stale(), control('max-stale'), 'old', 'old'],
  [stale(), control('max-stale=5'), 'new', 'new'],
  [stale('must-revalidate'), control('max-stale'), 'new', 'new'],
])('stored with %j and asked with %j gives %j and keeps %j', async (headers, init, given, kept) => {
  const site = await serve(answer('old', headers));
  const { text } = open();
  await text(site.url);
  site.handle = answer('new');
  expect(await text(site.url, init as RequestInit)).toBe(given);
  expect(await text(site.url, { cache: 'only-if-cached' })).toBe(kept);
});

test('only-if-cached gives 504 without the network', async () => {
  const site = await serve(answer('one'));
  expect((await open().fetch(site.url, control('only-if-cached'))).status).toBe(504);
  expect(site.requests).toEqual([]);
});

test('variants stand side by side, and their credentials are not stored', async () => {
  const site = await serve((request, response) =>
    answer(String(request.headers.cookie!.length), { ...FRESH, vary: 'Cookie' })(request, response),
  );
  const { fileSystem, text } = open();
  const ask = (cookie: string, authorization = 'secret') => text(site.url, { headers: { cookie, authorization } });
  for (let round = 0; round < 2; round++) expect([await ask('secret'), await ask('secrets')]).toEqual(['6', '7']);
  expect(site.requests).toHaveLength(2);
  await ask('secret', 'another secret');
  expect(site.requests).toHaveLength(3);
  for (const path of await fileSystem.list('/cache'))
    expect(new TextDecoder().decode(await contentOf(fileSystem, path))).not.toContain('secret');
});

test('stale-while-revalidate answers at once, and revalidates once, after the call', async () => {
  const site = await serve(answer('old', stale('stale-while-revalidate=100')));
  const tasks: Promise<void>[] = [];
  await using cache = new HttpCache(new FakeFileSystem(), '/', {
    maxSize: 9999,
    waitUntil: (task) => tasks.push(task),
  });
  const client = new HttpClient({ cache });
  const text = async (init?: RequestInit) => (await client.fetch(site.url, init)).text();
  await text();
  const held = new Promise<() => void>((resolve) => (site.handle = (...both) => resolve(() => answer('new')(...both))));
  const controller = new AbortController();
  expect([await text({ signal: controller.signal }), await text()]).toEqual(['old', 'old']);
  controller.abort();
  (await held)();
  await Promise.all(tasks);
  expect([await text(), site.requests.length]).toEqual(['new', 2]);
});

test('stale-if-error covers a 503 and a reset, for as long as it says', async () => {
  const site = await serve(answer('old', stale('stale-if-error=100')));
  const { text } = open();
  await text(site.url);
  site.handle = answer('down', {}, 503);
  expect(await text(site.url)).toBe('old');
  site.handle = (request) => request.socket.destroy();
  expect(await text(site.url)).toBe('old');
  vi.setSystemTime(Date.now() + 100_000);
  await expect(text(site.url)).rejects.toThrow();
});

test('an unsafe method invalidates its URL and its Location, unless it is refused', async () => {
  const site = await serve(answer('one'));
  const { cache, text } = open();
  for (const path of 'abc') await text(site.url + path);
  site.handle = answer('', {}, 403);
  await text(`${site.url}c`, { method: 'DELETE' });
  site.handle = answer('', { location: '/b' }, 201);
  await text(`${site.url}a`, { method: 'POST' });
  expect(await cache.urls()).toEqual([`${site.url}c`]);
});

test('a range is cut from a whole body, unless that was encoded', async () => {
  const site = await serve(answer('0123456789'));
  const { fetch, text } = open();
  await text(site.url);
  const part = await fetch(site.url, { headers: { range: 'bytes=2-4' } });
  expect([part.status, part.headers.get('content-range'), await part.text()]).toEqual([206, 'bytes 2-4/10', '234']);
  site.handle = answer(gzipSync('inflated'), { ...FRESH, 'content-encoding': 'gzip' });
  expect([await text(`${site.url}z`), await text(`${site.url}z`)]).toEqual(['inflated', 'inflated']);
  expect(site.requests).toHaveLength(2);
  await text(`${site.url}z`, { headers: { range: 'bytes=2-4' } });
  expect(site.requests).toHaveLength(3);
});

test.each(['', 'Moved'])('a permanent redirect with the body %j is stored', async (body) => {
  const site = await serve((request, response) =>
    (request.url === '/' ? answer(body, { ...FRESH, location: '/to' }, 301) : answer('there'))(request, response),
  );
  const { cache, text } = open();
  await text(site.url);
  await vi.waitFor(async () => expect(await cache.urls()).toHaveLength(2));
  expect([await text(site.url), site.requests.length]).toEqual(['there', 2]);
});

test('what a browser hides is not stored', () => {
  const stores = (origin, headers = {}) => isStorable(setOrigin(new Response('', { headers }), origin));
  expect([stores({ type: 'cors' }), stores({ redirected: true }), isStorable(Response.error())]).not.toContain(true);
  expect(stores({ type: 'cors' }, { vary: 'origin' })).toBe(true);
});

test('dates have three forms, and no others', () => {
  for (const text of ['Sun, 06 Nov 1994 08:49:37 GMT', 'Sunday, 06-Nov-94 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994'])
    expect(parseDate(text)).toBe(784111777000);
  for (const text of ['0', '2050', 'Sun, 06 Anf 1994 08:49:37 GMT']) expect(parseDate(text)).toBeUndefined();
});

test('bad arguments are named, and a closed cache is passed by', async () => {
  expect(() => new HttpCache({} as never, '/', { maxSize: 1 })).toThrow(/fileSystem must be/);
  expect(() => new HttpCache(new FakeFileSystem(), '/', undefined as never)).toThrow(/maxSize must be/);
  expect(() => new HttpCache(new FakeFileSystem(), '/', { maxSize: 0 })).toThrow(RangeError);
  const { cache, text } = open();
  await expect(cache.remove('/relative')).rejects.toThrow(/an absolute URL/);
  await cache.close();
  await expect(cache.size()).rejects.toMatchObject({ code: 'CLOSED' });
  expect(await text((await serve(answer('one'))).url)).toBe('one');
});
