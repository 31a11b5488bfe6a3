import { describe, expect, test, vi } from 'vitest';
import { Buffer, toSource } from 'millrace';
import { HttpClient } from 'millrace/http';
import { serve, serveRaw } from '../support/http-server.js';

const retry = { initialDelayMillis: 1 };
const copying = (chain) => chain.proceed(new Request(chain.request, { headers: chain.request.headers }));
const busyOnce = () => serve((_, response, index) => response.writeHead(index ? 200 : 503).end());

describe.each([
  ['as it is', {}],
  ['after an interceptor made a new Request', { interceptors: [copying] }],
  ['after a network interceptor made a new Request', { networkInterceptors: [copying] }],
])('%s', (_, options) => {
  const { fetch } = new HttpClient({ ...options, retry });

  test.each(
    Object.entries({
      text: 'a=1',
      view: new DataView(new TextEncoder().encode('-a=1').buffer, 1),
      blob: new Blob(['a=1']),
      parameters: new URLSearchParams('a=1'),
      buffer: new Buffer().writeUtf8('a=1'),
      RequestBody: { contentLength: 3, content: () => (sink) => sink.writeUtf8('a=1') },
    }),
  )('%s is sent again, with its length', async (_, body) => {
    const { url, requests } = await busyOnce();
    await fetch(url, { method: 'PUT', body });
    expect(requests.map(({ body, headers }) => `${body} ${headers['content-length']}`)).toEqual(['a=1 3', 'a=1 3']);
  });

  test('a form in a Request is sent again, with its boundary', async () => {
    const { url, requests } = await busyOnce();
    const body = new FormData();
    body.set('a', '1');
    await fetch(new Request(url, { method: 'PUT', body }));
    expect((await new Response(requests[1].body, requests[1]).formData()).get('a')).toBe('1');
  });

  test.each(
    Object.entries({
      stream: new Blob(['once']).stream(),
      source: toSource('once'),
      function: (sink) => sink.writeUtf8('once'),
      RequestBody: { isOneShot: true, content: () => 'once' },
    }),
  )('a one-pass %s is sent once', async (_, body) => {
    const { url, requests } = await busyOnce();
    expect((await fetch(url, { method: 'PUT', body })).status).toBe(503);
    expect(requests.map(({ body }) => String(body))).toEqual(['once']);
  });

  test('a one-pass body is never teed, and does not follow a 307', async () => {
    const { url, requests } = await serve((_, response) => response.writeHead(307, { location: '/' }).end());
    const tee = vi.spyOn(ReadableStream.prototype, 'tee');
    const call = fetch(url, { method: 'PUT', body: toSource('once') });
    await expect(call).rejects.toMatchObject({ name: 'TypeError', code: 'INVALID_STATE' });
    const teeCount = tee.mock.calls.length;
    tee.mockRestore();
    expect([requests.length, teeCount]).toEqual([1, 0]);
  });

  test("a body's own failure is the call's", async () => {
    const { url, requests } = await busyOnce();
    const error = new Error('disk');
    await expect(fetch(url, { method: 'PUT', body: () => Promise.reject(error) })).rejects.toBe(error);
    expect(requests).toEqual([]);
  });
});

test('a large replayable body is streamed each time, with its length', async () => {
  const { url, requests } = await busyOnce();
  const text = 'abc'.repeat(500_000);
  await new HttpClient({ retry }).fetch(url, { method: 'PUT', body: { contentLength: 1.5e6, content: () => text } });
  const seen = requests.map(({ body, headers }) => `${String(body) === text} ${headers['content-length']}`);
  expect(seen).toEqual(['true 1500000', 'true 1500000']);
});

test.each([2, 4].flatMap((length) => [true, false].map((isOneShot) => [length, isOneShot])))(
  'three bytes declared as %i never arrive as a whole request (one-shot: %s)',
  async (contentLength, isOneShot) => {
    const { url, requests } = await busyOnce();
    const call = new HttpClient().fetch(url, {
      method: 'PUT',
      body: { contentLength, isOneShot, content: () => 'abc' },
    });
    await expect(call).rejects.toMatchObject({ code: 'SIZE_MISMATCH' });
    expect(requests).toEqual([]);
  },
);

test.each([[[]], [[copying]]])('a cancel during an upload reaches its source', async (interceptors) => {
  const { url } = await serveRaw((request) => request.once('data', () => call.cancel('stop')));
  const cancel = vi.fn();
  const body = new ReadableStream({ start: (controller) => controller.enqueue(new Uint8Array(9)), cancel });
  const call = new HttpClient({ interceptors }).newCall(url, { method: 'PUT', body });
  await expect(call.execute()).rejects.toBe('stop');
  await vi.waitFor(() => expect(cancel).toHaveBeenCalled());
});

test('a one-pass body that is never sent is released', async () => {
  const { url } = await busyOnce();
  const cancel = vi.fn();
  const init = { method: 'PUT', body: new ReadableStream({ cancel }), signal: AbortSignal.abort('stop') };
  await expect(new HttpClient().fetch(url, init)).rejects.toBe('stop');
  await vi.waitFor(() => expect(cancel).toHaveBeenCalledWith('stop'));
});
