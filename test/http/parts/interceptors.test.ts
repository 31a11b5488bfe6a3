import { gzipSync } from 'node:zlib';
import { FakeFetch, formBody, HttpClient, loggingInterceptor, type LoggingOptions } from 'millrace/http';
import { progressInterceptor, type TransferProgress } from 'millrace/http';
import { expect, test } from 'vitest';
import { noise, text } from '../../support/data.js';
import { serve } from '../../support/http-server.js';
import { expectBytes, failWith } from '../../support/streams.js';

function logging(options: LoggingOptions, fetch?: FakeFetch['fetch']) {
  const lines: string[] = [];
  const log = (line: string) => lines.push(line.replace(/ \(\d+ ms\)$/, ''));
  return { lines, client: new HttpClient({ fetch, interceptors: [loggingInterceptor({ log, ...options })] }) };
}

test('logs a line each way by default, and nothing at level none', async () => {
  const { url } = await serve((_, response) => response.end());
  const [basic, none] = [logging({}), logging({ level: 'none' })];
  for (const { client } of [basic, none]) await client.fetch(`${url}/a?page=2`);
  expect([basic.lines, none.lines]).toEqual([[`--> #1 GET ${url}/a?page=2`, `<-- #1 200 ${url}/a?page=2`], []]);
});

test('hides credentials in the log, and not from the server', async () => {
  const location = '//me:XYZ@example.com/?code=XYZ&next=%2Fa%3Ftoken%3DXYZ&to=/b?sig=XYZ&keep=1#access_token=XYZ';
  const { url, requests } = await serve((_, response) =>
    response.writeHead(201, { location, 'set-cookie': 'a=XYZ' }).end('{"refresh_token": "XYZ\\"XYZ", "id": 7}'),
  );
  const { client, lines } = logging({ level: 'body', redactHeaders: ['X-Mine'], redactQuery: ['Mine'] });
  const names = ['authorization', 'proxy-authorization', 'cookie', 'x-api-key', 'x-auth-token', 'x-mine'];
  const response = await client.fetch(`${url}/?api_key=XYZ&X-Amz-Signature=XYZ&%74oken=XYZ&mine=XYZ&author=me`, {
    method: 'POST',
    headers: names.map((name): [string, string] => [name, 'XYZ']),
    body: formBody({ password: 'XYZ', user: 'me' }),
  });
  expect(await response.text()).toContain('XYZ');
  expect(lines.join('\n')).not.toContain('XYZ');
  for (const kept of ['author=me', 'keep=1', 'user=me', '"id": 7', 'cookie: [redacted]'])
    expect(lines.join()).toContain(kept);
  expect([requests[0].headers.authorization, String(requests[0].body)]).toEqual(['XYZ', 'password=XYZ&user=me']);
});

test('neither a body nor an error can forge a line or leak a URL', async () => {
  const fake = new FakeFetch().enqueue(new Response('a\r\n\x1b[2J\u2028\x85\u202e'));
  const { client, lines } = logging({ level: 'body' }, fake.enqueue(new RangeError('x\nhttp://a/?key=XYZ')).fetch);
  await (await client.fetch('http://127.0.0.1/')).text();
  await expect(client.fetch('http://127.0.0.1/', { method: 'POST' })).rejects.toThrow();
  expect(lines).toContain('<-- #1 body: a\\r\\n\\u001b[2J\\u2028\\u0085\\u202e');
  expect(lines.at(-1)).toContain('x\\nhttp://a/?key=[redacted]');
});

test('a live body flows, only its start is shown, and a cancel reaches the server', async () => {
  const { url, requests } = await serve((_, response) => response.write('0123456789'));
  const { client, lines } = logging({ level: 'body', maxBodySize: 4 });
  const response = await client.fetch(url);
  const reader = response.body!.getReader();
  expect([response.url, (await reader.read()).value!.length]).toEqual([`${url}/`, 10]);
  await reader.cancel();
  expect(lines.slice(-2)).toEqual(['<-- #1 body: 0123', '<-- #1 body cancelled (10 bytes)']);
  await expect.poll(() => requests[0].isClosed).toBe(true);
});

test('a log that throws does not fail the call', async () => {
  const { url } = await serve((_, response) => response.end('ok'));
  const { client } = logging({ level: 'body', log: failWith(new Error('full')) });
  expect(await (await client.fetch(url)).text()).toBe('ok');
});

function progress() {
  const [up, down]: TransferProgress[][] = [[], []];
  const interceptor = progressInterceptor({ onUpload: (now) => up.push(now), onDownload: (now) => down.push(now) });
  return { up, down, client: new HttpClient({ interceptors: [interceptor] }) };
}

test('reports progress both ways, and keeps the length and the replay of the body', async () => {
  const { url, requests } = await serve(({ body }, response, index) =>
    index ? response.end(body) : response.writeHead(307, { location: '/b' }).end(),
  );
  const { up, down, client } = progress();
  const response = await client.fetch(url, { method: 'PUT', body: noise(300_000) });
  expectBytes(new Uint8Array(await response.arrayBuffer()), noise(300_000));
  expect(requests[1].headers['content-length']).toBe('300000');
  for (const reports of [up, down]) {
    expect(reports[0]).toMatchObject({ totalSize: 300_000, isDone: false });
    expect(reports.at(-1)).toEqual({ byteCount: 300_000, totalSize: 300_000, isDone: true });
  }
});

test('an encoded body has no total until its end', async () => {
  const { url } = await serve((_, response) =>
    response.setHeader('content-encoding', 'gzip').end(gzipSync(text(90_000))),
  );
  const { down, client } = progress();
  await (await client.fetch(url)).text();
  expect([down[0].totalSize, down.at(-1)!.totalSize]).toEqual([null, 90_000]);
});

test('a callback that throws fails the body, and frees the connection', async () => {
  const { url, requests } = await serve((_, response) => response.write('x'));
  const client = new HttpClient({ interceptors: [progressInterceptor({ onDownload: failWith(new Error('mine')) })] });
  await expect((await client.fetch(url)).text()).rejects.toThrow('mine');
  await expect.poll(() => requests[0].isClosed).toBe(true);
});
