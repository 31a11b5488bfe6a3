// One suite for the HTTP client. Bundled, it runs in any browser and in workerd, against e2e/support/scripted-server.ts.
import { FakeFileSystem } from 'millrace/fs';
import { HttpClient } from 'millrace/http';
import { zipDownloads } from '../../examples/recipes/zip-downloads.js';
import { bodyCases } from './http/bodies.js';
import { cacheCases, cachingClient } from './http/cache.js';
import { callCases } from './http/calls.js';
import { type Context, createRoute, type Origins, textOf } from './http/support.js';
import { zipCases } from './http/zips.js';

const cases = { ...callCases, ...bodyCases, ...cacheCases, ...zipCases };

/** Runs every case against `origins[side]`. The result is plain data, so that it can leave a page. */
export async function run(origins: Origins, side: 'home' | 'away') {
  const isBrowser = 'document' in globalThis;
  const context: Context = {
    isBrowser,
    isCrossOrigin: isBrowser && side === 'away',
    route: (...answers) => createRoute(origins.control, origins[side], answers),
    otherRoute: (...answers) => createRoute(origins.control, side === 'home' ? origins.away : origins.control, answers),
    openFileSystem: async () => (isBrowser ? FakeFileSystem.open(crypto.randomUUID()) : new FakeFileSystem()),
  };
  const passed: string[] = [];
  const failures: string[] = [];
  const onRejection = ({ reason }) => failures.push(`Unhandled after "${passed.at(-1)}": ${reason}`);
  addEventListener('unhandledrejection', onRejection);
  for (const [name, one] of Object.entries(cases)) {
    let timer;
    const hang = new Promise((_, reject) => (timer = setTimeout(reject, 15_000, new Error('It hangs'))));
    await Promise.race([one(context), hang]).then(
      () => passed.push(name),
      (error) => failures.push(`${name}: ${error}\n${error?.stack?.split('\n', 4).slice(1).join('\n')}`),
    );
    clearTimeout(timer);
  }
  removeEventListener('unhandledrejection', onRejection);
  return { passed, failures };
}

/** Fetches `url` through a cache in the IndexedDB database `name`, which every tab shares. */
export async function fetchCached(name: string, url: string) {
  const { client, trips } = cachingClient(await FakeFileSystem.open(name));
  const text = await textOf(client.fetch(url));
  // The second call waits for the entry to be complete.
  return [text, await textOf(client.fetch(url)), trips.count];
}

/** The recipe's archive of `files`. */
export const zipOf = (files) => new Response(zipDownloads(new HttpClient(), files, 3));
