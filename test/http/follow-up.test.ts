import { describe, expect, test, vi } from 'vitest';
import { HttpClient } from 'millrace/http';
import { serve } from '../support/http-server.js';

const retry = { initialDelayMillis: 1 };
const redirecting = (status, location = '/next') =>
  serve(({ path }, response) => response.writeHead(path === '/' ? status : 200, { location }).end());

describe('redirects', () => {
  const cases = [301, 302, 303, 307, 308].flatMap((status) => ['POST', 'PUT', 'HEAD'].map((name) => [status, name]));
  test.each(cases)('%i after %s goes as with the fetch of the platform', async (status, method) => {
    const { url, requests } = await redirecting(status, '/n\xc3\xa9xt');
    const outcomes = [];
    for (const send of [fetch, new HttpClient().fetch]) {
      const response = await send(url, { method, body: method === 'HEAD' ? null : 'data' });
      outcomes.push([response.url, response.redirected, { ...requests.at(-1), isClosed: true }]);
    }
    expect(outcomes[1]).toEqual(outcomes[0]);
  });

  test('a loop ends after 20, and every discarded body is cancelled', async () => {
    const { url, requests } = await serve((_, response) => response.writeHead(302, { location: '/' }).write('endless'));
    await expect(new HttpClient().fetch(url)).rejects.toMatchObject({ name: 'TypeError', code: 'LIMIT' });
    expect(requests).toHaveLength(21);
    await vi.waitFor(() => expect(requests.every(({ isClosed }) => isClosed)).toBe(true));
  });

  test.each([
    ['data:,hello', 'UNSUPPORTED'],
    ['http://[', 'CORRUPT'],
  ])('%s is refused', async (location, code) => {
    const { url } = await redirecting(302, location);
    await expect(new HttpClient().fetch(url)).rejects.toMatchObject({ name: 'TypeError', code });
  });

  test('manual, error and followRedirects', async () => {
    const { url } = await redirecting(302);
    expect((await new HttpClient().fetch(url, { redirect: 'manual' })).status).toBe(302);
    expect((await new HttpClient({ followRedirects: false }).fetch(url)).status).toBe(302);
    await expect(new HttpClient().fetch(url, { redirect: 'error' })).rejects.toThrow(TypeError);
  });

  test('no credential crosses to another origin, and its 401 is answered only if it is listed', async () => {
    const other = await serve((_, response) => response.writeHead(401).end());
    const { url } = await redirecting(307, other.url);
    const authenticator = vi.fn();
    const client = new HttpClient({ headers: { 'x-key': 'secret' }, authenticator });
    await client.fetch(url, { headers: { authorization: 'secret', cookie: 'secret' } });
    expect(JSON.stringify(other.requests[0].headers)).not.toContain('secret');
    expect(authenticator).not.toHaveBeenCalled();
    await client.with({ authenticatorOrigins: [other.url] }).fetch(url);
    expect(authenticator).toHaveBeenCalledOnce();
  });
});

test('an authenticator replays the body, three times at most', async () => {
  const { url, requests } = await serve((_, response) => response.writeHead(401).end());
  const authenticator = (_, request) => new Request(request, { headers: { authorization: 'token' } });
  expect((await new HttpClient({ authenticator }).fetch(url, { method: 'POST', body: 'data' })).status).toBe(401);
  const seen = requests.map(({ headers, body }) => `${headers.authorization} ${body}`);
  expect(seen).toEqual(['undefined data', 'token data', 'token data', 'token data']);
});

describe('retry', () => {
  test('covers a reset, a status and a read timeout', async () => {
    const { url } = await serve((_, response, index) => {
      [() => response.destroy(), () => response.writeHead(503).end(), () => {}, () => response.end('ok')][index]();
    });
    const client = new HttpClient({ retry: { ...retry, maxRetries: 3 }, readTimeoutMillis: 500 });
    expect(await (await client.fetch(url)).text()).toBe('ok');
  });

  test("leaves out POST, and an interceptor's bug", async () => {
    const { url, requests } = await serve((_, response) => response.writeHead(503).end());
    await new HttpClient({ retry }).fetch(url, { method: 'POST' });
    expect(requests).toHaveLength(1);
    const buggy = vi.fn(() => Promise.reject(new TypeError('bug')));
    await expect(new HttpClient({ retry, networkInterceptors: [buggy] }).fetch(url)).rejects.toThrow('bug');
    expect(buggy).toHaveBeenCalledOnce();
  });

  test.each([
    ['7', 7000],
    ['Sun, 06 Nov 1994 08:49:37 GMT', 7000],
    ['Sun Nov  6 08:49:37 1994', 7000],
    ['-5', 1],
    ['31', 503],
  ])('Retry-After: %s', async (value, expected) => {
    const headers = { 'retry-after': value, date: 'Sun, 06 Nov 1994 08:49:30 GMT' };
    const { url } = await serve((_, response) => response.writeHead(503, headers).end());
    const eventListener = { retry: (call, _, delayMillis) => call.cancel(delayMillis) };
    const call = new HttpClient({ retry, eventListener }).fetch(url);
    expect(await call.then(({ status }) => status).catch((delayMillis) => delayMillis)).toBe(expected);
  });
});
