import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { type FileHandle, openRemoteFile } from 'millrace/fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { noise, randomNumbers } from '../support/data.js';
import { type Answer, serveRanges } from '../support/range-server.js';
import { expectBytes, KIB, MIB } from '../support/zip-helpers.js';

const DATA = noise(2 * MIB + 5);

async function serve(file: Parameters<typeof serveRanges>[0] = DATA) {
  const site = await serveRanges(file);
  onTestFinished(() => site.close());
  return site;
}

async function read(handle: FileHandle, fileOffset: number, byteCount = 10) {
  const bytes = new Uint8Array(byteCount);
  return bytes.subarray(0, Math.max(0, await handle.read(fileOffset, bytes)));
}

/** Makes the server send the start of a body and no more. Gives a promise for that, and one for the hang-up. */
function stall(site: Awaited<ReturnType<typeof serve>>, status = 206) {
  return new Promise<{ closed: Promise<unknown> }>((resolve) => {
    site.alter = ({ headers }, _, response) => {
      response.writeHead(status, headers).write('x');
      resolve({ closed: once(response, 'close') });
      return true;
    };
  });
}

describe('requests', () => {
  test.each([0, 1, 1000, 128 * KIB])('a file of %i bytes is fetched by the opening', async (size) => {
    const site = await serve(DATA.subarray(0, size));
    const handle = await openRemoteFile(new URL(site.url));
    expect([await handle.size(), handle.readWrite]).toEqual([size, false]);
    expectBytes(await handle.source().readByteArray(), DATA.subarray(0, size));
    expect(site.requests).toHaveLength(size === 0 ? 2 : 1);
  });

  test.each([Infinity, 50_001])(
    'random reads, many at once, fetch no byte twice (parts of %d)',
    async (largestPart) => {
      const site = Object.assign(await serve(), { largestPart });
      const handle = await openRemoteFile(site.url);
      const next = randomNumbers(1);
      for (let round = 0; round < 20; round++) {
        const reads = Array.from({ length: 8 }, async () => {
          const [start, byteCount] = [next() % (DATA.length + 50_000), 1 + (next() % 2 ** (next() % 19))];
          expectBytes(await read(handle, start, byteCount), DATA.subarray(start, start + byteCount));
        });
        await Promise.all(reads);
      }
      expect(site.sentByteCount).toBeLessThanOrEqual(DATA.length);
    },
  );

  test('small reads take few requests, forwards and backwards', async () => {
    for (const [direction, maximum] of [
      [1, 6],
      [-1, 32],
    ]) {
      const site = await serve();
      const handle = await openRemoteFile(site.url);
      for (let index = 0; index < 2000; index++) await read(handle, MIB + direction * (index - 1000) * 1000);
      expect(site.requests.length).toBeLessThanOrEqual(maximum);
    }
  });

  test('the cache drops what was read longest ago', async () => {
    const site = await serve(new Uint8Array(40 * MIB));
    const handle = await openRemoteFile(site.url);
    for (let offset = 0; offset < 40 * MIB; offset += 64 * KIB) await read(handle, offset);
    const count = site.requests.length;
    expect(count).toBeLessThan(18);
    await read(handle, 20 * MIB);
    expect(site.requests).toHaveLength(count);
    await read(handle, 0);
    expect(site.requests).toHaveLength(count + 1);
  });

  test.each([200, 400, 416, 501])('a server may answer %i to a suffix range', async (status) => {
    const site = await serve();
    site.alter = (answer, { headers }) => headers.range!.includes('=-') && Object.assign(answer, { status });
    expectBytes(await (await openRemoteFile(site.url)).source().readByteArray(), DATA);
  });

  test('a server that knows ranges may answer 200 to one that covers the file', async () => {
    const site = await serve(DATA.subarray(0, 10));
    site.alter = (answer) => Object.assign(answer, { status: 200, headers: { 'accept-ranges': 'bytes' } });
    expectBytes(await read(await openRemoteFile(site.url), 0, 99), DATA.subarray(0, 10));
  });

  test('they go through the given fetch, with the given headers', async () => {
    const site = await serve();
    const seen: unknown[] = [];
    site.alter = (_, { headers }) => seen.push(headers.authorization);
    const handle = await openRemoteFile(`${site.url}?a`, {
      headers: { authorization: 'Bearer t', range: 'bytes=1-2' },
      fetch: (url, init) => (seen.push(url), fetch(url, init)),
    });
    expectBytes(await read(handle, 0), DATA.subarray(0, 10));
    expect(seen).toEqual([`${site.url}?a`, 'Bearer t', `${site.url}?a`, 'Bearer t']);
  });
});

describe('a change', () => {
  const dated = (day: number) => ({ 'last-modified': new Date(2020, 0, day).toUTCString() });

  test.each([
    ['the tag', { etag: '"1"' }, { headers: { etag: '"2"' } }],
    ['the date', dated(1), { headers: dated(2) }],
    ['the size', {}, { file: DATA.subarray(1) }],
    ['a 416', {}, { file: DATA.subarray(0, 5) }],
    ['a 412', {}, { alter: (answer: Answer) => (answer.status = 412) }],
  ])('is seen by %s, and is final', async (_, headers, change) => {
    const site = Object.assign(await serve(), { headers });
    const handle = await openRemoteFile(`${site.url}?secret`);
    Object.assign(site, change);
    for (const offset of [MIB, DATA.length - 1]) {
      await expect(read(handle, offset)).rejects.toMatchObject({ code: 'CHANGED', path: site.url });
    }
  });

  test('is not seen in a weakened tag, or in a mirror’s date', async () => {
    const site = Object.assign(await serve(), { headers: { etag: '"1"', ...dated(1) } });
    const handle = await openRemoteFile(site.url);
    site.headers = { etag: 'W/"1"', ...dated(2) };
    expectBytes(await read(handle, 0), DATA.subarray(0, 10));
  });
});

describe('a bad answer', () => {
  const withRange = (range: string) => (answer: Answer) => (answer.headers['content-range'] = range);

  test.each<[string, RegExp, (answer: Answer, request, response) => unknown]>([
    ['HTTP_STATUS', /HTTP 503/, (answer) => (answer.status = 503)],
    ['UNSUPPORTED', /ignores the Range/, (answer) => Object.assign(answer, { status: 200, body: DATA })],
    [
      'UNSUPPORTED',
      /"gzip"/,
      (answer) => ((answer.headers['content-encoding'] = 'gzip'), (answer.body = gzipSync(answer.body))),
    ],
    ['IO', /not the range/, withRange(`bytes 1-131072/${DATA.length}`)],
    ['IO', /not valid/, withRange(`bytes 9-1/${DATA.length}`)],
    ['IO', /not valid/, (answer) => delete answer.headers['content-range'] && undefined],
    ['SIZE_MISMATCH', /sent 131071/, (answer) => (answer.body = answer.body.subarray(1))],
    ['SIZE_MISMATCH', /sent more/, (answer) => (answer.body = DATA)],
    ['IO', /Cannot fetch/, (_, __, response) => !!response.destroy()],
    [
      'IO',
      /Cannot fetch/,
      ({ headers }, _, response) => (response.writeHead(206, headers).write('x', () => response.destroy()), true),
    ],
  ])('gives %s %s, on opening or later, and a read may be tried again', async (code, message, alter) => {
    const site = await serve();
    const handle = await openRemoteFile(site.url);
    site.alter = alter;
    const error = { code, message: expect.stringMatching(message) };
    await expect(openRemoteFile(site.url)).rejects.toMatchObject(error);
    await expect(read(handle, 0)).rejects.toMatchObject(error);
    site.alter = () => {};
    expectBytes(await read(handle, 0), DATA.subarray(0, 10));
  });

  test('that ignores Range is hung up on', async () => {
    const site = await serve();
    const stalled = stall(site, 200);
    await expect(openRemoteFile(site.url)).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    await (
      await stalled
    ).closed;
  });
});

describe('cancelling', () => {
  test.each(['close', 'abort', 'timeout'])('%s ends a stalled read and its request', async (way) => {
    const site = await serve();
    const controller = new AbortController();
    const timeoutMillis = way === 'timeout' ? 1000 : undefined;
    const handle = await openRemoteFile(site.url, { signal: controller.signal, timeoutMillis });
    const stalled = stall(site);
    const outcome = read(handle, 0).catch((error) => error.code);
    const { closed } = await stalled;
    if (way === 'close') await handle.close();
    if (way === 'abort') controller.abort({ code: 'mine' });
    expect(await outcome).toBe({ close: 'CLOSED', abort: 'mine', timeout: 'TIMEOUT' }[way]);
    await closed;
  });

  test('a source outlives the handle, and closing it ends its request', async () => {
    const site = await serve();
    const handle = await openRemoteFile(site.url);
    const source = handle.source();
    await handle.close();
    expectBytes(await source.readByteArray(10), DATA.subarray(0, 10));
    const stalled = stall(site);
    const outcome = source.readByteArray().catch((error) => error.code);
    const { closed } = await stalled;
    await source.close();
    expect(await outcome).toBe('CLOSED');
    await closed;
  });

  test('a signal ends the opening, even if the fetch function ignores it', async () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, fetch: () => new Promise<Response>(() => {}) };
    const opening = openRemoteFile('http://127.0.0.1/', options);
    controller.abort('stop');
    await expect(opening).rejects.toBe('stop');
    await expect(openRemoteFile('http://127.0.0.1/', options)).rejects.toBe('stop');
  });
});

test('bad arguments are refused before any request', async () => {
  const site = await serve();
  await expect(openRemoteFile(7 as never)).rejects.toThrow(TypeError);
  await expect(openRemoteFile('no url')).rejects.toThrow(TypeError);
  await expect(openRemoteFile(site.url, { fetch: 7 as never })).rejects.toThrow(TypeError);
  await expect(openRemoteFile(site.url, { timeoutMillis: 0 })).rejects.toThrow(RangeError);
  expect(site.requests).toEqual([]);
});
