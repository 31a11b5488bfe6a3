import fc from 'fast-check';
import { FakeFetch, serverSentEvents, type ServerSentEventsOptions } from 'millrace/http';
import { expect, test, vi } from 'vitest';
import { streamOf } from '../../support/data.js';
import { serve } from '../../support/http-server.js';

const headers = { 'content-type': 'text/event-stream; charset=utf-8' };
const URL = 'http://127.0.0.1/events';

async function all(url: string, options?: ServerSentEventsOptions) {
  const events = [];
  for await (const event of serverSentEvents(url, options)) events.push(event);
  return events;
}

function parse(text: string, sizes: number[], options?: ServerSentEventsOptions) {
  const fetch = async () => new Response(streamOf(new TextEncoder().encode(text), sizes), { headers });
  return all(URL, { fetch, maxRetries: 0, ...options });
}

/** The HTML standard's algorithm, on the whole text. */
function model(text: string) {
  const events = [];
  let [data, type, lastEventId] = ['', '', ''];
  for (const line of text.split(/\r\n|\r|\n/).slice(0, -1)) {
    const [, field, value] = /^([^:]*):? ?(.*)$/.exec(line)!;
    if (field === 'data') data += `${value}\n`;
    if (field === 'event') type = value;
    if (field === 'id') lastEventId = value;
    if (line !== '') continue;
    if (data) events.push({ type: type || 'message', data: data.slice(0, -1), lastEventId });
    data = type = '';
  }
  return events;
}

test('gives the events that the standard does, at any chunking', () => {
  const lines = fc.constantFrom('', '', 'data: é😀', 'data', 'data:  x', 'event: e', 'id: 1', 'id:2', 'id', ': c', 'x');
  const texts = fc.array(fc.tuple(lines, fc.constantFrom('\n', '\r', '\r\n')), { size: 'medium', maxLength: 30 });
  return fc.assert(
    fc.asyncProperty(texts, fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 }), async (pairs, sizes) => {
      const text = pairs.flat().join('');
      expect(await parse(`\ufeff${text}`, sizes)).toEqual(model(text));
    }),
  );
});

test('reconnects after an end and after a reset, with the last whole id, until 204', async () => {
  const { url, requests } = await serve((_, response, index) => {
    if (index === 2) return response.writeHead(204).end();
    response.writeHead(200, headers);
    if (index === 0) response.end('retry: 7\ndata: a\n\nid: é1\n\nid: 2\ndata: cut');
    else response.write('data: b\n\n', () => response.socket!.end());
  });
  const onRetry = vi.fn();
  expect((await all(url, { lastEventId: '0', onRetry })).map(({ data }) => data)).toEqual(['a', 'b']);
  const ids = requests.map(({ headers }) => Buffer.from(headers['last-event-id'] as string, 'latin1').toString());
  expect(ids).toEqual(['0', 'é1', 'é1']);
  expect(onRetry.mock.calls).toMatchObject([[{ error: undefined, delayMillis: 7 }], [{ error: { code: 'IO' } }]]);
});

test.each([
  [500, headers, 'HTTP_STATUS'],
  [200, { 'content-type': 'text/html' }, 'UNSUPPORTED'],
])('status %i with %j fails with %s, and closes the connection', async (status, headers, code) => {
  const { url, requests } = await serve((_, response) => response.writeHead(status, headers).write('x'));
  await expect(all(url)).rejects.toMatchObject({ code });
  await expect.poll(() => requests.map(({ isClosed }) => isClosed)).toEqual([true]);
});

test('the first connection is not retried, and later ones up to maxRetries', async () => {
  const down = new TypeError('down');
  await expect(all(URL, { fetch: new FakeFetch().enqueue(down).fetch })).rejects.toMatchObject({ cause: down });
  const fake = new FakeFetch().enqueue(new Response('', { headers })).enqueue(down).enqueue(down).enqueue(down);
  await expect(all(URL, { fetch: fake.fetch, retryMillis: 0, maxRetries: 2 })).rejects.toMatchObject({ cause: down });
  expect(fake.requests).toHaveLength(3);
});

test('a POST is not repeated', async () => {
  const { url, requests } = await serve(({ body }, response) =>
    response.writeHead(200, headers).end(`data: ${String(body)}\n\n`),
  );
  expect(await all(url, { method: 'POST', body: 'hi' })).toMatchObject([{ data: 'hi' }]);
  expect(requests).toHaveLength(1);
});

test.each([1, 1000])('limits an event, %i bytes at a time', async (size) => {
  const options = { maxEventLength: 50 };
  expect(await parse(`data: ${'x'.repeat(50)}\n\n`, [size], options)).toHaveLength(1);
  for (const text of [`data: ${'x'.repeat(51)}\n\n`, 'x'.repeat(99), 'data: x\n'.repeat(99)]) {
    await expect(parse(text, [size], options)).rejects.toMatchObject({ code: 'LIMIT' });
  }
});

test.each(['return', 'return while waiting', 'abort'])('%s closes the connection', async (how) => {
  const { url, requests } = await serve((_, response) => response.writeHead(200, headers).write('data: a\n\n'));
  const controller = new AbortController();
  const events = serverSentEvents(url, { signal: controller.signal });
  await events.next();
  const waiting = how === 'return' ? undefined : events.next().catch((error: unknown) => error);
  if (how === 'abort') controller.abort('stop');
  else await events.return!();
  if (waiting) expect(await waiting).toEqual(how === 'abort' ? 'stop' : { done: true });
  await expect.poll(() => requests[0].isClosed).toBe(true);
});

test('a signal ends the wait between connections', async () => {
  const controller = new AbortController();
  const { fetch } = new FakeFetch().enqueue(new Response('retry: 99999999999999\n', { headers }));
  const onRetry = () => void setImmediate(() => controller.abort('stop'));
  await expect(all(URL, { fetch, signal: controller.signal, onRetry })).rejects.toBe('stop');
});
