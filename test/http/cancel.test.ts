import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { HttpClient } from 'millrace/http';
import { serve } from '../support/http-server.js';

const never = () => new Promise(() => {});
const stalling = () => serve(({ path }, out) => path !== '/headers' && out.writeHead(+path.slice(1)).write('start'));
const read = async (promise) => (await promise).text();

describe.each(['signal', 'cancel'])('by %s', (means) => {
  test.each([
    ['in an interceptor', '/200', { interceptors: [never] }, 0],
    ['before the headers', '/headers', {}, 1],
    ['before the headers, in a chain', '/headers', { retry: true }, 1],
    ['in the body', '/200', {}, 1],
    ['in a watched body', '/200', { readTimeoutMillis: 9000, eventListener: {} }, 1],
    ['in the authenticator', '/401', { authenticator: never }, 1],
    ['in a backoff', '/503', { retry: { initialDelayMillis: 30_000 } }, 1],
  ])('%s', async (_, path, options, requestCount) => {
    const { url, requests } = await stalling();
    const [client, controller, reason] = [new HttpClient(options), new AbortController(), new Error('stop')];
    const call = client.newCall(url + path, { signal: controller.signal });
    const outcome = read(call.execute()).catch((error) => error);
    await vi.waitFor(() => expect(requests).toHaveLength(requestCount), { interval: 5 });
    await sleep(20);
    if (means === 'signal') controller.abort(reason);
    else call.cancel(reason);
    expect(await outcome).toBe(reason);
    expect([call.isCancelled, client.dispatcher.runningCallCount]).toEqual([true, 0]);
    await vi.waitFor(() => expect(requests.every(({ isClosed }) => isClosed)).toBe(true), { interval: 5 });
  });
});

test("an interceptor's own signal ends the request", async () => {
  const { url } = await stalling();
  const interceptors = [(chain) => chain.proceed(new Request(chain.request, { signal: AbortSignal.timeout(20) }))];
  await expect(new HttpClient({ interceptors }).fetch(`${url}/headers`)).rejects.toMatchObject({
    name: 'TimeoutError',
  });
});

describe.each(['callTimeoutMillis', 'readTimeoutMillis'])('%s', (name) => {
  test.each(['/headers', '/200'])('ends a stall at %s', async (path) => {
    const { url, requests } = await stalling();
    await expect(read(new HttpClient({ [name]: 100 }).fetch(url + path))).rejects.toMatchObject({ code: 'TIMEOUT' });
    await vi.waitFor(() => expect(requests.every(({ isClosed }) => isClosed)).toBe(true));
  });
});

test('the read timeout runs neither for a slow reader nor for a slow upload', async () => {
  const { url } = await serve(({ body }, response) => response.end(body));
  const body = async (sink) => sleep(500).then(() => sink.writeUtf8('late'));
  const response = await new HttpClient({ readTimeoutMillis: 400 }).fetch(url, { method: 'PUT', body });
  await sleep(500);
  expect(await response.text()).toBe('late');
});

test.each([{}, { retry: true }])(
  'a cancel between the last chunk and the end fails the next read: %o',
  async (options) => {
    const { url } = await serve((_, out) => out.end(new Uint8Array(50_000)));
    const [call, reason] = [new HttpClient(options).newCall(url), new Error('stop')];
    const reader = (await call.execute()).body.getReader();
    for (let byteCount = 0; byteCount < 50_000;) byteCount += (await reader.read()).value.length;
    await sleep(20);
    call.cancel(reason);
    await expect(reader.read()).rejects.toBe(reason);
  },
);

test('a body that is dropped unread frees its connection, and one that is kept stays whole', async () => {
  const { url, requests } = await stalling();
  const [client, { signal }] = [new HttpClient(), new AbortController()];
  await client.fetch(`${url}/200`, { signal }).then(() => {});
  const kept = (await client.fetch(`${url}/200`, { signal })).body;
  await vi.waitFor(
    () => {
      globalThis.gc();
      expect(requests[0].isClosed).toBe(true);
    },
    { timeout: 10_000 },
  );
  expect(new TextDecoder().decode((await kept.getReader().read()).value)).toBe('start');
});
