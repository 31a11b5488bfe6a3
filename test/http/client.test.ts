import { getEventListeners } from 'node:events';
import { gzipSync } from 'node:zlib';
import { CookieJar } from 'tough-cookie';
import { describe, expect, test, vi } from 'vitest';
import { toSource } from 'millrace';
import { HttpClient, responseInfo, withBody } from 'millrace/http';
import { serve } from '../support/http-server.js';

const hello = () => serve((_, response) => response.end('hello'));

describe('fetch', () => {
  test('works unbound, and its response is a source with an info', async () => {
    const { url } = await hello();
    const { fetch } = new HttpClient();
    const response = await fetch(`${url}/a#b`);
    const info = responseInfo(response);
    expect([response.url, response.redirected, info.request.url]).toEqual([`${url}/a`, false, `${url}/a#b`]);
    expect([info.networkResponse.status, info.networkResponse.body]).toEqual([200, null]);
    expect(await toSource(response).readUtf8()).toBe('hello');
  });

  test('rejects, and never throws, on a bad argument', async () => {
    const { fetch } = new HttpClient();
    await expect(fetch('no url')).rejects.toThrow(TypeError);
    await expect(fetch((await hello()).url, { method: 'POST', body: { a: 1 } })).rejects.toThrow(/body must be/);
  });

  test('a reset is the TypeError of fetch, and a truncated body fails its reader', async () => {
    const { url } = await serve(({ path }, response) => {
      if (path === '/') return response.destroy();
      response.writeHead(200, { 'content-length': 9 }).write('abc', () => response.destroy());
    });
    for (const client of [new HttpClient(), new HttpClient({ readTimeoutMillis: 9000, callTimeoutMillis: 9000 })]) {
      await expect(client.fetch(url)).rejects.toThrow(TypeError);
      await expect(client.fetch(`${url}/cut`).then((response) => response.text())).rejects.toThrow(TypeError);
    }
  });

  test('calls that share a signal add one listener to it', async () => {
    const { url } = await hello();
    const { signal } = new AbortController();
    const { fetch } = new HttpClient();
    await Promise.all(Array.from({ length: 12 }, async () => (await fetch(url, { signal })).text()));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  });
});

test.each([
  [{ callTimeoutMillis: 0 }, RangeError],
  [{ readTimeoutMillis: '1' }, TypeError],
  [{ interceptors: [1] }, TypeError],
  [{ retry: 3 }, TypeError],
  [{ retry: { maxRetries: -1 } }, RangeError],
  [{ baseUrl: '/api' }, TypeError],
  [{ cookieJar: {} }, TypeError],
])('refuses the options %j', (options, type) => {
  expect(() => new HttpClient(options)).toThrow(type);
});

test('default headers yield to the request, and credentials stay with the base URL', async () => {
  const [home, other] = [await hello(), await hello()];
  const client = new HttpClient({ baseUrl: `${home.url}/v1/`, headers: { 'x-key': 'k', accept: 'a/b' } });
  await client.fetch('users', { headers: { accept: 'c/d' } });
  await client.fetch(other.url);
  expect(home.requests).toMatchObject([{ path: '/v1/users', headers: { 'x-key': 'k', accept: 'c/d' } }]);
  expect([other.requests[0].headers['x-key'], other.requests[0].headers.accept]).toEqual([undefined, 'a/b']);
  expect(client.with({ retry: true }).dispatcher).toBe(client.dispatcher);
});

test('a call runs once, and its clone runs again', async () => {
  const call = new HttpClient().newCall((await hello()).url);
  await call.execute();
  await expect(call.execute()).rejects.toMatchObject({ code: 'INVALID_STATE' });
  expect(await (await call.clone().execute()).text()).toBe('hello');
});

test('interceptors run once a call, network interceptors once a hop, and a listener breaks nothing', async () => {
  const { url } = await serve(({ path }, out) => out.writeHead(path === '/' ? 302 : 200, { location: '/b' }).end('hi'));
  const log = [];
  const note = (name) => (chain) => (log.push(name), chain.proceed(chain.request));
  const fail = (name) => () => {
    log.push(name);
    throw new Error('listener');
  };
  const names = ['callStart', 'requestStart', 'responseStart', 'followUp', 'callEnd', 'callFailed'];
  const eventListener = Object.fromEntries(names.map((name) => [name, fail(name)]));
  const client = new HttpClient({
    interceptors: [note('a'), note('b')],
    networkInterceptors: [note('n')],
    eventListener,
  });
  expect(await (await client.fetch(url)).text()).toBe('hi');
  const hop = 'n requestStart responseStart';
  expect(log.join(' ')).toBe(`callStart a b ${hop} followUp ${hop} callEnd`);
});

test('the response that a failing interceptor held is cancelled', async () => {
  const { url, requests } = await serve((_, response) => response.write('endless'));
  const interceptors = [async (chain) => void (await chain.proceed(chain.request))];
  await expect(new HttpClient({ interceptors }).fetch(url)).rejects.toThrow(/must be a Response/);
  await vi.waitFor(() => expect(requests[0].isClosed).toBe(true));
});

test('an inflated body has no stale headers, and one that was not keeps them', async () => {
  const body = gzipSync('hello');
  const { url } = await serve(({ path }, response) =>
    response.writeHead(200, { 'content-encoding': path.slice(1), 'content-length': body.length }).end(body),
  );
  const framing = ({ headers }) => [headers.get('content-encoding'), headers.get('content-length')];
  const { fetch } = new HttpClient();
  const response = await fetch(`${url}/gzip`);
  expect([...framing(response), response.url, await response.text()]).toEqual([null, null, `${url}/gzip`, 'hello']);
  expect(framing(await fetch(`${url}/other`))).toEqual(['other', String(body.length)]);
});

test('tough-cookie keeps the cookies of each hop', async () => {
  const { url, requests } = await serve((_, response, index) => {
    const cookies = [`step=${index}`, 'foreign=1; Domain=example.com'];
    response.writeHead(index < 2 ? 302 : 200, { location: '/', 'set-cookie': cookies }).end();
  });
  const client = new HttpClient({ cookieJar: new CookieJar() });
  await client.fetch(url);
  await client.fetch(url, { credentials: 'omit' });
  expect(requests.map(({ headers }) => headers.cookie)).toEqual([undefined, 'step=0', 'step=1', undefined]);
});

test('withBody keeps the URL, the info and a status that no constructor takes, through clones', async () => {
  const { url } = await serve(({ path }, out) => out.writeHead(path === '/' ? 302 : 999, { location: '/b' }).end());
  const original = await new HttpClient().fetch(url);
  const copy = withBody(original, 'new').clone().clone();
  expect([copy.url, copy.redirected, copy.status, copy.ok]).toEqual([`${url}/b`, true, 999, false]);
  expect([responseInfo(copy).priorResponse.status, await copy.text()]).toEqual([302, 'new']);
});
