// Small GETs over loopback, where what the client adds to fetch shows most.
import { HttpClient } from 'millrace/http';
import { compare } from '../harness/compare.js';

export const runtimes = ['chromium', 'node'];

const REQUEST_COUNT = 5000;

async function getAll(send, url, concurrency) {
  const texts = [];
  async function work() {
    for (let count = 0; count < REQUEST_COUNT / concurrency; count++) texts.push(await (await send(url)).text());
  }
  await Promise.all(Array.from({ length: concurrency }, work));
  return texts;
}

function workload(name, concurrency) {
  const client = new HttpClient();
  return {
    name,
    unit: 'requests/s',
    prepare: async ({ origin }) => ({ url: `${origin}/`, expected: await (await fetch(origin)).text() }),
    amount: () => REQUEST_COUNT,
    contenders: {
      millrace: ({ url }) => getAll(client.fetch, url, concurrency),
      fetch: ({ url }) => getAll(fetch, url, concurrency),
    },
    check(texts, { expected }) {
      if (texts.length !== REQUEST_COUNT || texts.some((text) => text !== expected)) throw new Error('A wrong body');
    },
    target: 0.91,
  };
}

export function run(context) {
  return compare([workload('gets', 1), workload('gets-parallel', 5)], context);
}
