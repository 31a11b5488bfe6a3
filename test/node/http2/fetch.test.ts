import { createHash } from 'node:crypto';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { FakeFileSystem } from 'millrace/fs';
import { HttpCache, HttpClient } from 'millrace/http';
import { describe, expect, test } from 'vitest';
import { text } from '../../support/data.js';
import {
  echoBody,
  echoPath,
  eventually,
  newTransport,
  reply,
  reset,
  serveHttp2,
  textOf,
  NETWORK_ERROR,
} from '../../support/http2-server.js';
import { expectBytes } from '../../support/streams.js';

const content = text(200_000);
const redirect = (stream, location, status = 302) => reply(stream, 'moved', { ':status': status, location });

describe.each([
  ['the transport', () => newTransport().fetch],
  ['a client over it', () => new HttpClient({ fetch: newTransport().fetch }).fetch],
])('%s', (_, newFetch) => {
  test('sends the method, target and headers, and gives a real Response', async () => {
    const { url, port, requests } = await serveHttp2(({ stream }) => {
      stream.additionalHeaders({ ':status': 103 });
      reply(stream, '{"a":"é"}', { ':status': 201, 'x-reply': 'yes', 'set-cookie': ['a=1, 2', 'b=2'] });
    });
    const headers = { 'X-Ask': 'please', connection: 'keep-alive' };
    const response = await newFetch()(`${url}/a b?c=d#e`, { method: 'delete', headers });
    expect(requests[0].headers).toMatchObject({
      ':method': 'DELETE',
      ':path': '/a%20b?c=d',
      ':authority': `127.0.0.1:${port}`,
      'x-ask': 'please',
    });
    expect(response).toBeInstanceOf(Response);
    expect([response.status, response.ok, response.url, response.redirected]).toEqual([
      201,
      true,
      `${url}/a%20b?c=d`,
      false,
    ]);
    expect([response.headers.get('x-reply'), response.headers.getSetCookie()]).toEqual(['yes', ['a=1, 2', 'b=2']]);
    const copy = response.clone();
    expect([await response.json(), await copy.text(), copy.url]).toEqual([{ a: 'é' }, '{"a":"é"}', response.url]);
    expect(response.bodyUsed).toBe(true);
    await expect(response.text()).rejects.toThrow(TypeError);
  });

  test.each([
    ['HEAD', 200],
    ['GET', 204],
    ['GET', 304],
  ])('%s with status %i has no body, and frees its stream', async (method, status) => {
    const { url } = await serveHttp2(({ stream }) => stream.respond({ ':status': status }), {
      settings: { maxConcurrentStreams: 1 },
    });
    const fetch = newFetch();
    for (let count = 0; count < 2; count++) expect((await fetch(url, { method })).body).toBeNull();
  });

  test('sends a form with its boundary, and a DELETE with its body', async () => {
    const { url, requests } = await serveHttp2(echoBody);
    const fetch = newFetch();
    const body = new FormData();
    body.set('a', 'é');
    const echo = (await fetch(url, { method: 'POST', body })).body;
    const headers = { 'content-type': requests[0].headers['content-type'] };
    expect((await new Response(echo, { headers }).formData()).get('a')).toBe('é');
    expect(await textOf(fetch(url, { method: 'DELETE', body: 'é' }))).toBe('é');
    expect(requests[1].headers['content-length']).toBe('2');
  });

  test.each(Object.entries({ gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync }))(
    'inflates %s, and fails if it is cut short',
    async (encoding, compress) => {
      const bytes = compress(content.subarray(0, 30_000));
      const { url } = await serveHttp2(({ stream, index }) =>
        reply(stream, index ? bytes.subarray(0, -20) : bytes, { 'content-encoding': encoding }),
      );
      const fetch = newFetch();
      expectBytes(new Uint8Array(await (await fetch(url)).arrayBuffer()), content.subarray(0, 30_000));
      await expect(textOf(fetch(url))).rejects.toThrow();
    },
  );

  test.each([
    [302, 'GET', ''],
    [303, 'GET', ''],
    [307, 'POST', 'a'],
    [308, 'POST', 'a'],
  ])('follows a %i to another origin, without credentials', async (status, method, body) => {
    const target = await serveHttp2(echoBody);
    const { url } = await serveHttp2(({ stream }) => redirect(stream, `${target.url}/to`, status));
    const response = await newFetch()(url, { method: 'POST', body: 'a', headers: { authorization: 'secret' } });
    expect([await response.text(), response.url, response.redirected]).toEqual([body, `${target.url}/to`, true]);
    expect(target.requests[0].headers[':method']).toBe(method);
    expect(target.requests[0].headers.authorization).toBeUndefined();
  });

  test('heeds the redirect option, and ends a loop', async () => {
    const { url, requests } = await serveHttp2(({ stream }) => redirect(stream, '/'));
    const fetch = newFetch();
    expect(await textOf(fetch(url, { redirect: 'manual' }))).toBe('moved');
    await expect(fetch(url, { redirect: 'error' })).rejects.toMatchObject({ name: 'TypeError', code: 'HTTP_STATUS' });
    expect(requests).toHaveLength(2);
    await expect(fetch(url)).rejects.toThrow(/redirect/i);
    expect(requests).toHaveLength(23);
  });

  test('checks the integrity of a body', async () => {
    const { url } = await serveHttp2(echoPath);
    const fetch = newFetch();
    const integrity = `sha256-${createHash('sha256').update('/right').digest('base64')}`;
    expect(await textOf(fetch(`${url}/right`, { integrity }))).toBe('/right');
    await expect(fetch(`${url}/wrong`, { integrity })).rejects.toMatchObject({ code: 'CORRUPT' });
  });

  test('refuses a bad request, and sends nothing', async () => {
    const { url, requests } = await serveHttp2(echoPath);
    const fetch = newFetch();
    for (const init of [
      { headers: { a: 'b\r\nc: d' } },
      { headers: { ':path': '/b' } },
      { method: 'A B' },
      { body: 'a' },
    ]) {
      await expect(fetch(url, init)).rejects.toThrow(TypeError);
    }
    await expect(fetch('no URL')).rejects.toThrow(TypeError);
    await expect(fetch(url, { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
    await textOf(fetch(url));
    expect(requests).toHaveLength(1);
  });
});

describe('the whole client', () => {
  const newClient = (options) => new HttpClient({ fetch: newTransport().fetch, ...options });

  test('runs both kinds of interceptor', async () => {
    const { url } = await serveHttp2(({ stream, headers }) => reply(stream, headers['x-trail']));
    const mark =
      (name) =>
      async ({ request, proceed }) => {
        const marked = new Request(request);
        marked.headers.append('x-trail', name);
        const response = await proceed(marked);
        return new Response(response.body.pipeThrough(new TransformStream()), response);
      };
    const { fetch } = newClient({ interceptors: [mark('application')], networkInterceptors: [mark('network')] });
    expect(await textOf(fetch(url))).toBe('application, network');
  });

  test('caches a compressed response, and validates it', async () => {
    const { url, requests } = await serveHttp2(({ stream, headers }) => {
      if (headers['if-none-match'] === '"a"') return stream.respond({ ':status': 304 });
      reply(stream, gzipSync(content), { 'content-encoding': 'gzip', 'cache-control': 'max-age=3600', etag: '"a"' });
    });
    await using cache = new HttpCache(new FakeFileSystem(), '/', { maxSize: 2 ** 20 });
    const { fetch } = newClient({ cache });
    for (const init of [{}, {}, { cache: 'no-cache' }]) {
      expectBytes(new Uint8Array(await (await fetch(url, init)).arrayBuffer()), content);
    }
    expect(requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"a"']);
  });

  test('does not cache a truncated body', async () => {
    const { url, requests } = await serveHttp2(({ stream, index }) => {
      stream.respond({ 'cache-control': 'max-age=3600' });
      if (index) stream.end('whole');
      else stream.write('half');
    });
    await using cache = new HttpCache(new FakeFileSystem(), '/', { maxSize: 2 ** 20 });
    const { fetch } = newClient({ cache });
    const response = await fetch(url);
    requests[0].session.destroy();
    await expect(response.text()).rejects.toMatchObject(NETWORK_ERROR);
    expect(await textOf(fetch(url))).toBe('whole');
  });

  test('retries after a reset, a lost connection and a 503', async () => {
    const steps = [
      ({ stream }) => reset(stream),
      ({ session }) => session.destroy(),
      ({ stream }) => reply(stream, '', { ':status': 503 }),
      echoBody,
    ];
    const { url, requests } = await serveHttp2((exchange) => steps[exchange.index](exchange));
    const { fetch } = newClient({ retry: { maxRetries: 3, initialDelayMillis: 1 } });
    expect(await textOf(fetch(url, { method: 'PUT', body: 'again' }))).toBe('again');
    expect(requests).toHaveLength(4);
  });

  test('does not retry a wrong pin', async () => {
    const { url, sockets } = await serveHttp2(echoPath);
    const { fetch } = newTransport({ pins: { '127.0.0.1': [`sha256/${'A'.repeat(43)}=`] } });
    const client = new HttpClient({ fetch, retry: { initialDelayMillis: 1 } });
    await expect(client.fetch(url)).rejects.toMatchObject({ code: 'CERTIFICATE_MISMATCH' });
    expect(sockets).toHaveLength(1);
  });

  test('streams a body that a function writes', async () => {
    const { url } = await serveHttp2(echoBody);
    const response = await newClient({}).fetch(url, { method: 'POST', body: (sink) => sink.write(content) });
    expectBytes(new Uint8Array(await response.arrayBuffer()), content);
  });

  test('resets the stream on a read timeout', async () => {
    const { url, requests } = await serveHttp2((exchange) => exchange.index || echoPath(exchange));
    const { fetch } = newTransport();
    await textOf(fetch(url));
    await expect(new HttpClient({ fetch, readTimeoutMillis: 30 }).fetch(url)).rejects.toMatchObject({
      code: 'TIMEOUT',
    });
    await eventually(() => expect(requests[1].stream.destroyed).toBe(true));
  });
});
