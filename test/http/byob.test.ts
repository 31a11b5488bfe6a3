import { HttpClient } from 'millrace/http';
import { expect, test } from 'vitest';
import { concat, noise } from '../support/data.js';

const fetchWatched = (body) =>
  new HttpClient({ readTimeoutMillis: 60_000, fetch: async () => new Response(body) }).fetch('http://localhost/');

test('a watched body takes a BYOB reader, to its end', async () => {
  const bytes = noise(5000);
  const body = new ReadableStream({
    type: 'bytes',
    start(controller) {
      controller.enqueue(bytes.slice(0, 1500));
      controller.enqueue(bytes.slice(1500));
      controller.close();
    },
  });
  const reader = (await fetchWatched(body)).body!.getReader({ mode: 'byob' });
  const chunks: Uint8Array[] = [];
  for (let step; !(step = await reader.read(new Uint8Array(999))).done;) chunks.push(step.value);
  expect(concat(chunks)).toEqual(bytes);
});

test('the chunks of any other stream are not detached', async () => {
  const chunk = Uint8Array.of(104, 105);
  const body = new ReadableStream({ start: (controller) => (controller.enqueue(chunk), controller.close()) });
  expect(await (await fetchWatched(body)).text()).toBe('hi');
  expect(chunk).toHaveLength(2);
});
