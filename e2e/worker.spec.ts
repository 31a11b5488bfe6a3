import { readFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { concat, noise, text } from '../test/support/data.js';
import { readingOf, readWith } from '../test/support/oracles.js';
import { startWorker } from './support/workerd.js';

const config = JSON.parse(readFileSync(new URL('../examples/worker/wrangler.json', import.meta.url), 'utf8'));
let worker: Awaited<ReturnType<typeof startWorker>>;

test.beforeAll(async () => {
  worker = await startWorker(new URL('support/observed-worker.ts', import.meta.url), {
    compatibilityDate: config.compatibility_date,
    r2Buckets: config.r2_buckets.map(({ binding }) => binding),
  });
});
test.afterAll(() => worker?.close());

const address = (path: string, query: string[][]) => new URL(`${path}?${new URLSearchParams(query)}`, worker.url);
const download = (prefix: string, init?: RequestInit) => fetch(address('/', [['prefix', prefix]]), init);
const archiveOf = async (prefix: string) => new Uint8Array(await (await download(prefix)).arrayBuffer());
const state = async () => (await fetch(address('/state', []))).json();

async function put(keys: string[], body: string | Uint8Array) {
  const query = keys.map((key) => ['key', key]);
  expect((await fetch(address('/put', query), { method: 'POST', body })).status).toBe(204);
}

/** Stores three pages of objects: empty, text, noise and both. Gives the entries that their archive must have. */
async function putFolder(prefix: string, seed: number) {
  const entries = Array.from({ length: 16 }, (_, index) => ({
    name: `${String(index).padStart(2, '0')}/file`,
    data: concat([noise((index % 2) * index * 20_011, seed + index), text((index % 3) * 90_001, seed + index)]),
  }));
  for (const { name, data } of entries) await put([prefix + name], data);
  return entries;
}

test('exports several prefixes at once on the WASM engine, each with its own bytes', async () => {
  const prefixes = ['user/', 'user1/', 'user2/', 'user3/'];
  const folders = await Promise.all(prefixes.map((prefix, index) => putFolder(prefix, index * 100)));
  const archives = await Promise.all([...prefixes, ...prefixes].map(archiveOf));
  for (const [index, archive] of archives.entries()) {
    const expected = readingOf(folders[index % prefixes.length]);
    expect(await readWith('unzip', archive)).toEqual(expected);
    expect(await readWith('bsdtar', archive)).toEqual(expected);
  }
  expect((await state()).pool).toMatchObject({ engine: 'wasm', used: 0 });
});

test('gives every awkward key a safe name of its own', async () => {
  const files = ['../up', './here', '/rooted', 'a//b', 'a/_/b', 'back\\..\\slash', 'CON', 'Case', 'case', 'what?'];
  files.push('line\nbreak', 'slash-with-content/', '日本語 🙂.txt', '__proto__', 'both', 'both/inner');
  for (const name of files) await put([`odd/${name}`], `<${name}>`);
  await put(['odd/', 'odd/empty/', 'odd/../', 'odd/./'], '');

  const { names, byteCount, sha256 } = await readWith('python', await archiveOf('odd/'));
  const inKeyOrder = files.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  expect(readingOf(inKeyOrder.map((name) => ({ name, data: `<${name}>` })))).toMatchObject({ byteCount, sha256 });
  expect(names.filter((name) => !name.endsWith('/'))).toHaveLength(files.length);
  expect(names).toEqual(expect.arrayContaining(['empty/', '日本語 🙂.txt', '__proto__', '_/up']));
  expect(new Set(names.map((name) => name.toLowerCase())).size).toBe(names.length);
  expect(names.filter((name) => /^\/|\/\/|(^|\/)\.\.?(\/|$)|[\\?\n]|^CON$/.test(name))).toEqual([]);
  expect(names.filter((name) => names.some((other) => other.startsWith(`${name}/`)))).toEqual([]);
});

test('keeps the last part of a prefix that does not end in a slash', async () => {
  await put(['logs/2025-01', 'logs/2025/02', 'logs/2026-01'], 'line');
  expect((await readWith('unzip', await archiveOf('logs/2025'))).names).toEqual(['2025-01', '2025/02']);
});

test('keeps the prefix as text in Content-Disposition', async () => {
  const prefix = "named/é\"; a='b'\r\nX: y/";
  await put([`${prefix}file`], 'content');
  const response = await download(prefix);
  await response.arrayBuffer();
  expect(response.headers.get('content-type')).toBe('application/zip');
  expect(response.headers.get('content-disposition')).toBe(
    `attachment; filename="___ a__b___X_ y.zip"; filename*=UTF-8''%C3%A9%22%3B%20a%3D%27b%27__X%3A%20y.zip`,
  );
});

test('answers a request that it cannot serve with a status, not an empty archive', async () => {
  expect((await fetch(worker.url)).status).toBe(400);
  expect((await download('nothing/')).status).toBe(404);
  expect((await download('user/', { method: 'POST' })).status).toBe(405);
});

for (const fault of ['is-deleted', 'body-fails', 'body-is-short', 'listing-fails']) {
  test(`leaves no finished archive after a failure mid-way: ${fault}`, async () => {
    const keys = [...'1234567', `8-${fault}`, '9'].map((name) => `${fault}/${name}`);
    await put(keys, noise(100_000));
    const response = await download(`${fault}/`);
    const chunks: Uint8Array[] = [];
    // workerd may break the connection or end it in good order. Either way, what has arrived must not open.
    await response.body!.pipeTo(new WritableStream({ write: (chunk) => void chunks.push(chunk) })).catch(() => {});
    const received = concat(chunks);

    expect(received.length).toBeGreaterThan(100_000);
    await expect(readWith('unzip', received)).rejects.toThrow(/signature not found/);
    await expect(readWith('python', received)).rejects.toThrow(/not a zip file/);
    expect((await state()).fetchedKeys).not.toContain(keys.at(-1));
  });
}

test('stops fetching when a client disconnects, and serves the next one', async () => {
  const keys = Array.from({ length: 40 }, (_, index) => `large/${index}`);
  await put(keys, noise(2 ** 21));
  const fetchedCount = async () => (await state()).fetchedKeys.filter((key) => keys.includes(key)).length;

  const client = new AbortController();
  const response = await download('large/', { signal: client.signal });
  expect((await response.body!.getReader().read()).done).toBe(false);
  client.abort();

  const entries = await putFolder('after/', 7);
  expect(await readWith('unzip', await archiveOf('after/'))).toEqual(readingOf(entries));
  let lastCount = -1;
  const hasStopped = async () => lastCount === (lastCount = await fetchedCount());
  await expect.poll(hasStopped, { intervals: [500] }).toBe(true);
  expect(lastCount).toBeLessThan(keys.length);
});
