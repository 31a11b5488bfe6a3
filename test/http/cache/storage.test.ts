import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { QuotaError } from 'millrace';
import { EncryptingFileSystem, FakeFileSystem } from 'millrace/fs';
import { HttpCache, HttpClient } from 'millrace/http';
import { NodeFileSystem } from 'millrace/node';
import { seal } from '../../../src/http/cache/format.js';
import { noise, randomNumbers } from '../../support/data.js';
import { answer, contentOf, filesOf, FRESH, MEBIBYTE, open, serve, watched } from './support.js';

const LARGE = noise(2 * MEBIBYTE + 100);
const expectLarge = (bytes: Uint8Array) => expect(Buffer.compare(bytes, LARGE)).toBe(0);
afterEach(() => void vi.useRealTimers());

test.each(['disk', 'encrypted'])('entries outlive their instance: %s', async (kind) => {
  const directory = mkdtempSync(join(tmpdir(), 'millrace-cache-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const disk = new NodeFileSystem();
  const fileSystem = kind === 'disk' ? disk : new EncryptingFileSystem(disk, noise(32));
  const site = await serve(answer(LARGE));
  for (let round = 0; round < 2; round++) expectLarge(await open(fileSystem, undefined, directory).bytes(site.url));
  expect(site.requests).toHaveLength(1);
  const wrong = open(new EncryptingFileSystem(disk, noise(32, 2)), undefined, directory);
  for (let round = 0; round < 2; round++) expectLarge(await wrong.bytes(site.url));
  expect(site.requests).toHaveLength(2);
});

test('a 304 rewrites the head and not the body', async () => {
  const site = await serve(answer(LARGE, { 'cache-control': 'no-cache', etag: '"1"' }));
  const calls: string[] = [];
  const { bytes } = open(watched(new FakeFileSystem(), (name) => calls.push(name)).fileSystem);
  await bytes(site.url);
  site.handle = answer('', FRESH, 304);
  for (let round = 0; round < 2; round++) expectLarge(await bytes(site.url));
  expect(site.requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"']);
  expect(calls.filter((name) => name === 'sink')).toHaveLength(1);
});

test.each(['cancel', 'reset', 'abort', 'idle', 'close', 'too large'])('no part of a body is kept: %s', async (how) => {
  let reset!: () => void;
  const site = await serve((_, response) => {
    response.writeHead(200, FRESH).write('part');
    reset = () => (how === 'reset' ? response.destroy() : response.write(noise(9000)));
  });
  const { fileSystem, openFiles } = watched(new FakeFileSystem(), () => {});
  const { cache, fetch } = open(fileSystem, 2000);
  const controller = new AbortController();
  const reader = (await fetch(site.url, { signal: controller.signal })).body!.getReader();
  if (how === 'idle') vi.useFakeTimers({ toFake: ['setTimeout'] });
  await reader.read();
  expect(openFiles.size).toBe(1);
  if (how === 'cancel') await reader.cancel();
  else if (how === 'abort') controller.abort();
  else if (how === 'idle') vi.advanceTimersByTime(60_000);
  else if (how === 'close') await cache.close();
  else reset();
  if (how === 'too large') await reader.read();
  vi.useRealTimers();
  await vi.waitFor(() => expect(openFiles.size).toBe(0));
  expect([...(await filesOf(fileSystem, '.body')), ...(await filesOf(fileSystem, '.entry'))]).toEqual([]);
});

test('an unread hit closes its file, and can still be read', async () => {
  const site = await serve(answer(LARGE));
  const { fileSystem, openFiles } = watched(new FakeFileSystem(), () => {});
  const { cache, fetch, bytes } = open(fileSystem);
  await bytes(site.url);
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  const response = await fetch(site.url);
  await cache.size();
  expect(openFiles.size).toBe(1);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(openFiles.size).toBe(0);
  expectLarge(new Uint8Array(await response.arrayBuffer()));
  expect(site.requests).toHaveLength(1);
});

test.each(['post', 'remove', 'clear'])('a slow write does not undo a %s by either instance', async (how) => {
  for (const isSame of [true, false]) {
    const site = await serve(answer('old'));
    const first = open();
    const second = isSame ? first : open(first.fileSystem);
    const slow = await first.fetch(site.url);
    site.handle = answer('new');
    await (how === 'post' ? second.text(site.url, { method: 'POST' }) : second.cache[how](site.url));
    expect([await slow.text(), await first.text(site.url)]).toEqual(['old', 'new']);
    expect(await first.cache.urls()).toEqual([site.url]);
  }
});

test.each(['once', 'from then on'])('each file-system call may fail, %s', async (how) => {
  let version = 0;
  const site = await serve((request, response) => {
    if (request.method === 'POST') version++;
    const isCurrent = request.headers['if-none-match'] === `"${version}"`;
    answer(`v${version}`, { ...FRESH, etag: `"${version}"` }, isCurrent ? 304 : 200)(request, response);
  });
  for (let failAt = 0, count = 1; failAt < count; failAt++) {
    count = 0;
    const memory = new FakeFileSystem();
    const { fileSystem, openFiles } = watched(memory, () => {
      if (how === 'once' ? count++ === failAt : count++ >= failAt) throw new QuotaError('The disk is full');
    });
    const { cache, text } = open(fileSystem);
    for (const init of [{}, {}, { cache: 'no-cache' as const }, { method: 'POST' }, {}])
      expect(await text(site.url, init), `call ${failAt}`).toBe(`v${version}`);
    await cache.close();
    expect(openFiles.size, `call ${failAt}`).toBe(0);
    const next = open(memory);
    await next.cache.size();
    expect(await filesOf(memory, '.body')).toHaveLength((await next.cache.urls()).length);
  }
});

test.each(['.entry', '.body', '.journal'])('damage anywhere in a %s is at worst a miss', async (suffix) => {
  const body = suffix === '.body' ? LARGE : noise(50);
  const site = await serve(answer(body));
  const first = open();
  const { fileSystem } = first;
  await first.bytes(site.url);
  const { length } = await contentOf(fileSystem, (await filesOf(fileSystem, suffix))[0]);
  const offsets =
    suffix === '.body' ? [0, MEBIBYTE, length - 1] : [0, 8, 12, 29, 31, 48, 63, 70, length >> 1, length - 2];
  for (const offset of offsets) {
    for (const damage of [(bytes) => ((bytes[offset] ^= 3), bytes), (bytes) => bytes.subarray(0, offset)]) {
      const [path] = await filesOf(fileSystem, suffix);
      await fileSystem.write(path, damage(await contentOf(fileSystem, path)));
      const { cache, bytes } = open(fileSystem);
      for (let round = 0; round < 2; round++) expect(Buffer.compare(await bytes(site.url), body)).toBe(0);
      expect([cache.networkCount, await cache.urls()]).toEqual([suffix === '.journal' ? 0 : 1, [site.url]]);
      expect(await filesOf(fileSystem, '.body')).toHaveLength(1);
      await cache.close();
    }
  }
});

test('a file that fails in mid-read is made up from the network, but never from another version', async () => {
  const site = await serve(answer(LARGE));
  let isBroken = false;
  const { fileSystem } = watched(new FakeFileSystem(), () => isBroken && Promise.reject(new Error('Unplugged')));
  const { fetch, bytes } = open(fileSystem);
  await bytes(site.url);
  const [first, second] = [await fetch(site.url), await fetch(site.url)];
  isBroken = true;
  expectLarge(new Uint8Array(await first.arrayBuffer()));
  site.handle = answer(noise(LARGE.length, 2));
  await expect(second.arrayBuffer()).rejects.toMatchObject({ code: 'CORRUPT' });
});

test('files of others and of a newer version are left as they are', async () => {
  const site = await serve(answer('one'));
  const { fileSystem, text } = open();
  await text(site.url);
  for (const path of [...(await filesOf(fileSystem, '.entry')), ...(await filesOf(fileSystem, '.journal'))])
    await fileSystem.write(path, `${seal('millrace-http-cache 2 x')}anything`);
  await fileSystem.write('/cache/notes.body', 'mine');
  const snapshot = async () =>
    Promise.all((await fileSystem.list('/cache')).map(async (path) => [path.name, await contentOf(fileSystem, path)]));
  const before = await snapshot();
  const next = open(fileSystem);
  site.handle = answer('two');
  expect(await next.text(site.url)).toBe('two');
  await next.cache.remove(site.url);
  await next.cache.clear();
  expect(await snapshot()).toEqual(before);
});

test.each([1, 2])('two instances that come and go evict as a model does, seed %i', async (seed) => {
  const random = randomNumbers(seed);
  const pick = (count: number) => random() % count;
  const site = await serve(answer('x'.repeat(5000)));
  const fileSystem = new FakeFileSystem();
  const instances = [open(fileSystem, 30_000), open(fileSystem, 30_000)];
  let model: string[] = [];
  for (let step = 0; step < 200; step++) {
    const [index, url, action] = [pick(2), site.url + pick(9), pick(12)];
    const { cache, text } = instances[index];
    if (action === 0) {
      await cache.close();
      instances[index] = open(fileSystem, 30_000);
      continue;
    }
    const [wasStored, hitCount] = [model.includes(url), cache.hitCount];
    model = model.filter((other) => other !== url);
    if (action === 1) await cache.remove(url);
    else {
      await text(url);
      expect(cache.hitCount - hitCount).toBe(Number(wasStored));
      model = [...model, url].slice(-5);
    }
    expect(await cache.urls()).toEqual(model);
  }
  const paths = [...(await filesOf(fileSystem, '.entry')), ...(await filesOf(fileSystem, '.body'))];
  const sizes = await Promise.all(paths.map(async (path) => (await fileSystem.metadata(path)).size!));
  expect(await instances[0].cache.size()).toBe(sizes.reduce((sum, size) => sum + size));
});

test('requests at once stay within the size, and cost no more calls in a fuller cache', async () => {
  const site = await serve(answer('x'.repeat(500)));
  let count = 0;
  const { cache, text, fileSystem } = open(watched(new FakeFileSystem(), () => count++).fileSystem, 50_000);
  const costOf = async (path: string) => {
    await cache.size();
    count = 0;
    await text(site.url + path);
    return count;
  };
  const emptyCost = await costOf('first');
  await Promise.all(Array.from({ length: 80 }, (_, index) => text(site.url + (index % 70))));
  expect(await cache.size()).toBeLessThanOrEqual(50_000);
  expect(await filesOf(fileSystem, '.body')).toHaveLength((await cache.urls()).length);
  await cache.remove((await cache.urls())[0]);
  expect(await costOf('final')).toBe(emptyCost);
});

test('a body that ends cleanly short of its Content-Length is not kept', async () => {
  const { cache } = open();
  const fetch = async () => new Response('part', { headers: { ...FRESH, 'content-length': '10' } });
  expect(await (await new HttpClient({ cache, fetch }).fetch('http://127.0.0.1/')).text()).toBe('part');
  expect(await cache.urls()).toEqual([]);
});

test('an instance that never finishes a write does not hold up the next', async () => {
  const site = await serve(answer('one'));
  const memory = new FakeFileSystem();
  const frozen = new Promise<void>((resolve) => {
    const { fileSystem } = watched(
      memory,
      (name, path) => name === 'write' && path.endsWith('.entry') && new Promise(() => resolve()),
    );
    const cache = new HttpCache(fileSystem, '/cache', { maxSize: 9999 });
    void new HttpClient({ cache }).fetch(site.url).then((response) => response.text());
  });
  await frozen;
  const { cache, text } = open(memory);
  expect([await text(site.url), await text(site.url), cache.hitCount]).toEqual(['one', 'one', 1]);
  expect(await filesOf(memory, '.body')).toHaveLength(1);
});
