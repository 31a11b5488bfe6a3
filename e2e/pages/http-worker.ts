// A Worker whose client, dispatcher and cache are made at module level, and so outlive each request.
import { FakeFileSystem, openRemoteFile } from 'millrace/fs';
import { Dispatcher, HttpCache, HttpClient } from 'millrace/http';
import { openZip } from 'millrace/zip';
import { run, zipOf } from './http-cases.js';
import { bytesOf, sleep } from './http/support.js';

const dispatcher = new Dispatcher({ maxRequestsPerHost: 2 });
const cache = new HttpCache(new FakeFileSystem(), '/cache', { maxSize: 10_000_000 });
const client = new HttpClient({ dispatcher, cache });

const enqueue = (url: string) =>
  new Promise<string>((resolve, reject) => {
    client.newCall(url).enqueue({ onResponse: (response) => resolve(response.text()), onFailure: reject });
  });

const actions = {
  run,
  zipOf,

  /** Ends with calls running and queued. */
  async abandon(urls: string[]) {
    for (const url of urls) enqueue(url).catch(String);
    await sleep(20);
  },

  /** Each body is read, which workerd allows only in the request that fetched it. */
  enqueue: (urls: string[]) => Promise.all(urls.map(enqueue)),

  failures: (urls: string[]) => Promise.all(urls.map((url) => enqueue(url).catch(({ name }) => name))),

  cancelAll: () => dispatcher.cancelAll(),

  counts: () => [dispatcher.runningCallCount, dispatcher.queuedCallCount],

  /** Ends in the middle of a body, which is neither finished nor cancelled. */
  async peek(url: string) {
    await (await client.fetch(url)).body!.getReader().read();
  },

  async download(url: string) {
    const { hitCount } = cache;
    const bytes = await bytesOf(client.fetch(url));
    return new Response(bytes, { headers: { 'x-hit-count': String(cache.hitCount - hitCount) } });
  },

  async unzip(url: string, path: string, password?: string) {
    const file = await openRemoteFile(url, { fetch: client.fetch });
    const archive = await openZip(file, password ? { password } : {});
    try {
      return new Response(await archive.read(path, (source) => source.readByteArray()));
    } catch (error) {
      return error.code;
    } finally {
      await archive.close();
      await file.close();
    }
  },
};

export default {
  async fetch(request: Request) {
    const [action, ...parameters] = await request.json();
    const result = await actions[action](...parameters);
    return result instanceof Response ? result : Response.json(result ?? null);
  },
};
