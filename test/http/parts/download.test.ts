import type { ServerResponse } from 'node:http';
import { gzipSync } from 'node:zlib';
import { FakeFileSystem } from 'millrace/fs';
import { download, type DownloadOptions, FakeFetch, HttpClient, type TransferProgress } from 'millrace/http';
import { expect, test, vi } from 'vitest';
import { noise } from '../../support/data.js';
import { type Handler, serve } from '../../support/http-server.js';
import { expectBytes } from '../../support/streams.js';

const DATA = noise(9000);
const OTHER = noise(9000, 2);
const TAG = { etag: '"1"' };
const OLD = 'Mon, 01 Jan 2001 00:00:00 GMT';
type Fields = Record<string, string>;

const whole =
  (data = DATA, headers: Fields = TAG): Handler =>
  (_, response) =>
    response.writeHead(200, { 'content-length': data.length, ...headers }).end(data);
const range =
  (start: number, end = 9000, headers: Fields = TAG, data = DATA): Handler =>
  (_, response) =>
    response
      .writeHead(206, { 'content-range': `bytes ${start}-${end - 1}/9000`, ...headers })
      .end(data.subarray(start, end));
const cut =
  (headers: Fields = TAG, data: Uint8Array = DATA): Handler =>
  (_, response) => {
    response.writeHead(200, { 'content-length': data.length, ...headers }).write(data.subarray(0, 4000));
    stalled = response;
  };
let stalled: ServerResponse | undefined;

/** Each handler answers one request. A `cut` response is reset once its bytes have been taken. */
async function setUp(...handlers: Handler[]) {
  const { url, requests } = await serve((request, response, index) => handlers[index](request, response, index));
  const files = new FakeFileSystem();
  const reports: TransferProgress[] = [];
  const onProgress = (progress: TransferProgress) => {
    reports.push(progress);
    if (progress.byteCount > 3000) stalled?.destroy();
  };
  return {
    url,
    files,
    requests,
    reports,
    run: (options?: DownloadOptions, path = '/?token=secret') =>
      download(url + path, files, '/file', { initialDelayMillis: 0, onProgress, ...options }),
    ranges: () => requests.map(({ headers }) => headers.range),
    names: async () => (await files.list('/')).map(({ name }) => name),
    async expectFile(data = DATA) {
      expectBytes(await files.read('/file', (source) => source.readByteArray()), data);
      expect(await this.names()).toEqual(['file']);
    },
  };
}

test.each([
  ['a tag', TAG, '"1"'],
  ['an old date', { 'last-modified': OLD }, OLD],
])('resumes within a call by %s', async (_, headers, ifRange) => {
  const job = await setUp(cut(headers), range(4000, 9000, headers));
  expect(await job.run()).toMatchObject({ size: 9000 });
  await job.expectFile();
  expect(job.requests[1].headers).toMatchObject({ range: 'bytes=4000-', 'if-range': ifRange });
  expect(job.reports.at(-1)).toEqual({ byteCount: 9000, totalSize: 9000, isDone: true });
});

test('resumes across calls, through a client, and stores no URL', async () => {
  const job = await setUp(cut(), range(4000));
  const { fetch } = new HttpClient();
  await expect(job.run({ fetch, maxRetries: 0 })).rejects.toMatchObject({ code: 'IO' });
  expect(await job.names()).toEqual(['file.partial', 'file.partial.json']);
  expect(await job.files.read('/file.partial.json', (source) => source.readUtf8())).not.toContain('secret');
  await job.run({ fetch });
  await job.expectFile();
});

test('takes ranges that overlap or stop early', async () => {
  const job = await setUp(cut(), range(1000, 6000), range(6000));
  await job.run();
  await job.expectFile();
});

test.each<[string, Handler]>([
  ['a gap', range(5000)],
  ['no progress', range(0, 4000)],
  ['another version', range(4000, 9000, { etag: '"2"' }, OTHER)],
  ['no validator', range(4000, 9000, {})],
  ['another size', range(4000, 9000, { ...TAG, 'content-range': 'bytes 4000-8999/9999' })],
  ['an encoding', range(4000, 9000, { ...TAG, 'content-encoding': 'x-other' })],
  ['a hidden Content-Range', (_, response) => response.writeHead(206, TAG).end(DATA.subarray(4000))],
  ['416', (_, response) => response.writeHead(416).end()],
])('starts over after %s', async (_, answer) => {
  const job = await setUp(cut(), answer, whole(OTHER));
  await job.run();
  await job.expectFile(OTHER);
  expect(job.ranges()).toEqual([undefined, 'bytes=4000-', undefined]);
});

test('takes a 200 in answer to a range as the new file', async () => {
  const job = await setUp(cut(), whole(OTHER.subarray(0, 100), { etag: '"2"' }));
  await job.run();
  await job.expectFile(OTHER.subarray(0, 100));
});

test.each<Fields>([{}, { etag: 'W/"1"', 'last-modified': OLD }, { 'last-modified': OLD, date: OLD }])(
  'does not resume by %j',
  async (headers) => {
    const job = await setUp(cut(headers), cut(headers), whole());
    await expect(job.run({ maxRetries: 0 })).rejects.toMatchObject({ code: 'IO' });
    expect(await job.names()).toEqual([]);
    await job.run();
    await job.expectFile();
    expect(job.ranges()).toEqual([undefined, undefined, undefined]);
  },
);

test.each(['fetch', 'a client'])('decodes an encoded body from %s, and never resumes it', async (kind) => {
  const headers = { ...TAG, 'content-encoding': 'gzip' };
  const job = await setUp(cut(headers, gzipSync(DATA)), whole(gzipSync(DATA), headers));
  await job.run({ fetch: kind === 'fetch' ? fetch : new HttpClient().fetch });
  await job.expectFile();
  expect(job.ranges()).toEqual([undefined, undefined]);
});

test('a partial file that is whole is proved by its last byte', async () => {
  const job = await setUp(cut(), range(8999));
  await expect(job.run({ maxRetries: 0 })).rejects.toThrow();
  await job.files.write('/file.partial', DATA);
  await job.run();
  await job.expectFile();
  expect(job.ranges()[1]).toBe('bytes=8999-');
});

test.each(['another URL', 'a damaged record'])('does not resume with %s', async (fault) => {
  const job = await setUp(cut(), whole(OTHER));
  await expect(job.run({ maxRetries: 0 })).rejects.toThrow();
  if (fault === 'a damaged record') await job.files.write('/file.partial.json', '{"vers');
  await job.run({}, fault === 'another URL' ? '/other' : undefined);
  await job.expectFile(OTHER);
  expect(job.ranges()[1]).toBeUndefined();
});

test('a newer record is refused untouched', async () => {
  const job = await setUp();
  await job.files.write('/file.partial.json', '{"version":2}');
  await expect(job.run()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  expect(await job.files.read('/file.partial.json', (source) => source.readUtf8())).toBe('{"version":2}');
});

test('an error status leaves the old file', async () => {
  const job = await setUp((_, response) => response.writeHead(404).end('gone'));
  await job.files.write('/file', OTHER);
  await expect(job.run()).rejects.toMatchObject({ code: 'HTTP_STATUS', status: 404 });
  await job.expectFile(OTHER);
});

test('an abort keeps what arrived, and a second download of the path is refused meanwhile', async () => {
  const job = await setUp(cut(), range(4000));
  const controller = new AbortController();
  let byteCount = 0;
  const first = job.run({ signal: controller.signal, onProgress: (progress) => ({ byteCount } = progress) });
  await expect.poll(() => byteCount).toBe(4000);
  await expect(job.run()).rejects.toMatchObject({ code: 'BUSY' });
  controller.abort('stop');
  await expect(first).rejects.toBe('stop');
  await job.run();
  await job.expectFile();
});

test('a stall times out', async () => {
  const job = await setUp(() => {});
  await expect(job.run({ timeoutMillis: 20, maxRetries: 0 })).rejects.toMatchObject({ code: 'TIMEOUT' });
});

test.each([
  ['2', 1],
  ['4', 3],
])('3 bytes that are declared as %s never become the file', async (length, requestCount) => {
  const job = await setUp();
  const fake = new FakeFetch();
  for (let count = 0; count < 5; count++) fake.enqueue(new Response('abc', { headers: { 'content-length': length } }));
  await expect(job.run({ fetch: fake.fetch, maxRetries: 2 })).rejects.toMatchObject({ code: 'SIZE_MISMATCH' });
  expect([await job.names(), fake.requests.length]).toEqual([[], requestCount]);
});

test('a record that cannot be deleted neither fails a finished download nor misleads the next', async () => {
  const job = await setUp(whole(), whole(OTHER));
  const move = job.files.atomicMove.bind(job.files);
  vi.spyOn(job.files, 'atomicMove').mockImplementationOnce(async (source, target) => {
    await move(source, target);
    vi.spyOn(job.files, 'delete').mockRejectedValueOnce(new Error('Refused'));
  });
  expect(await job.run()).toMatchObject({ size: DATA.length });
  expect(await job.names()).toEqual(['file', 'file.partial.json']);
  await job.run();
  expect(job.ranges()).toEqual([undefined, undefined]);
  await job.expectFile(OTHER);
});
