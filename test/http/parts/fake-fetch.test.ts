import { FakeFetch } from 'millrace/http';
import { expect, test } from 'vitest';
import { isPending, never, stalledStream } from '../../support/streams.js';

const URL = 'http://127.0.0.1/a';

test('answers in the order of the calls, and records them', async () => {
  const error = new TypeError('down');
  const fake = new FakeFetch().enqueue(({ body }) => new Response(body.utf8()), { delayMillis: 5 });
  fake.enqueue(new Response('two', { status: 201 })).enqueue(error);
  const { fetch } = fake;
  const [one, two] = await Promise.all([
    fetch(URL, { method: 'PUT', body: 'one', headers: { a: '1' } }),
    fetch(`${URL}#b`),
  ]);
  expect([await one.text(), await two.text(), two.status, two.url, fake.pendingCount]).toEqual([
    'one',
    'two',
    201,
    URL,
    1,
  ]);
  await expect(fetch(URL)).rejects.toBe(error);
  await expect(fetch(URL)).rejects.toThrow(`no reply queued for request 4: GET ${URL}`);
  expect(fake.requests.map(({ method, body }) => method + body.utf8())).toEqual(['PUTone', 'GET', 'GET', 'GET']);
  expect(fake.requests[0].headers.get('a')).toBe('1');
});

test.each(['upload', 'delay', 'function', 'body'])('a signal ends a wait for the %s', async (stage) => {
  const controller = new AbortController();
  const reply = stage === 'function' ? never : new Response(stalledStream().stream);
  const { fetch } = new FakeFetch().enqueue(reply, { delayMillis: stage === 'delay' ? 1e9 : 0 });
  const init = { method: 'POST', body: stage === 'upload' ? stalledStream().stream : '', duplex: 'half' };
  const reading = fetch(URL, { ...init, signal: controller.signal }).then((response) =>
    response.body!.getReader().read(),
  );
  expect(await isPending(reading)).toBe(true);
  controller.abort('stop');
  await expect(reading).rejects.toBe('stop');
});

test('refuses a bad reply, and a response that is used twice', async () => {
  expect(() => new FakeFetch().enqueue('text' as never)).toThrow(TypeError);
  const response = new Response('x');
  const { fetch } = new FakeFetch().enqueue(response).enqueue(response);
  await fetch(URL);
  await expect(fetch(URL)).rejects.toMatchObject({ code: 'INVALID_STATE' });
});
