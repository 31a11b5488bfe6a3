import { HttpCache, HttpClient } from 'millrace/http';
import {
  bytesOf,
  type Cases,
  type Context,
  ENGINE,
  equal,
  equalBytes,
  errorOf,
  FRESH,
  pattern,
  redirectTo,
  textOf,
} from './support.js';

/** `trips` counts calls of the transport, since the server cannot tell this cache from the browser's own. */
export function cachingClient(fileSystem) {
  const trips = { count: 0 };
  const cache = new HttpCache(fileSystem, '/cache', { maxSize: 10_000_000 });
  const client = new HttpClient({ cache, retry: false, fetch: (input, init) => (trips.count++, fetch(input, init)) });
  return { client, cache, trips };
}

const open = async ({ openFileSystem }: Context) => cachingClient(await openFileSystem());

export const cacheCases: Cases = {
  async 'a fresh response is served from the cache'(context) {
    const { client, cache, trips } = await open(context);
    const { url } = await context.route({ byteCount: 600_001, headers: FRESH });
    equalBytes(await bytesOf(client.fetch(url)), pattern(600_001));
    const hit = await client.fetch(url);
    equalBytes(await bytesOf(hit), pattern(600_001));
    equal([hit.url, hit.redirected, trips.count, cache.hitCount], [url, false, 1, 1]);
  },

  async 'a stale response is validated without a preflight'(context) {
    const { client } = await open(context);
    const headers = { ...FRESH, 'cache-control': 'max-age=0', etag: '"1"' };
    const site = await context.route({ text: 'first', headers }, { status: 304, headers });
    equal([await textOf(client.fetch(site.url)), await textOf(client.fetch(site.url))], ['first', 'first']);
    // Across origins the validator comes from the browser's own cache, and an ephemeral WebKit session has none.
    const validator = ENGINE === 'webkit' && context.isCrossOrigin ? null : '"1"';
    equal([await site.sent('if-none-match'), await site.preflightCount()], [[null, validator], 0]);
  },

  async 'a response whose Vary is hidden is left to the browser'(context) {
    const { client, trips } = await open(context);
    const headers = { 'cache-control': 'max-age=600', vary: 'accept-language' };
    const { url } = await context.route({ text: 'hello', headers }, { text: 'hallo', headers });
    const inLanguage = (language: string) => textOf(client.fetch(url, { headers: { 'accept-language': language } }));
    equal([await inLanguage('en'), await inLanguage('de'), await inLanguage('de')], ['hello', 'hallo', 'hallo']);
    equal(trips.count, context.isCrossOrigin ? 3 : 2);
  },

  async 'a gzipped response is stored inflated'(context) {
    const { client, trips } = await open(context);
    const { url } = await context.route({ byteCount: 30_000, gzip: true, headers: FRESH });
    await bytesOf(client.fetch(url));
    const hit = await client.fetch(url);
    equalBytes(await bytesOf(hit), pattern(30_000));
    equal([hit.headers.get('content-encoding'), trips.count], [null, 1]);
  },

  async 'a truncated or cancelled body is not stored'(context) {
    const { client, trips } = await open(context);
    // WebKitGTK shows no sign that a chunked body was cut.
    const whole = { byteCount: 400_000, headers: FRESH, chunked: ENGINE !== 'webkit' };
    const { url } = await context.route({ ...whole, fault: 'cut' }, { ...whole, fault: 'stall' }, whole);
    await errorOf(bytesOf(client.fetch(url)));
    const reader = (await client.fetch(url)).body!.getReader();
    await reader.read();
    await reader.cancel();
    equalBytes(await bytesOf(client.fetch(url)), pattern(400_000));
    equal(trips.count, 3);
  },

  async 'what a redirect led to is not stored under the first URL'(context) {
    const { client } = await open(context);
    const target = await context.route({ text: 'target', headers: FRESH });
    const { url } = await context.route(redirectTo(target.url), { text: 'itself' });
    equal([await textOf(client.fetch(url)), await textOf(client.fetch(url))], ['target', 'itself']);
  },

  async 'a POST invalidates'(context) {
    const { client } = await open(context);
    const { url } = await context.route({ text: 'old', headers: FRESH }, {}, { text: 'new', headers: FRESH });
    await textOf(client.fetch(url));
    await textOf(client.fetch(url, { method: 'POST', body: 'change' }));
    equal(await textOf(client.fetch(url)), 'new');
  },

  async 'request directives force the cache or the network'(context) {
    const { client } = await open(context);
    const { url } = await context.route({ text: 'old', headers: FRESH }, { text: 'new', headers: FRESH });
    const asking = (directive: string) => client.fetch(url, { headers: { 'cache-control': directive } });
    equal((await asking('only-if-cached')).status, 504);
    await textOf(client.fetch(url));
    equal([await textOf(asking('only-if-cached')), await textOf(asking('no-cache'))], ['old', 'new']);
  },

  async 'every cache mode is accepted, though the platform’s fetch in Workers takes two'(context) {
    const { url } = await context.route({ text: 'ok', headers: FRESH });
    const modes = ['no-store', 'no-cache', 'reload', 'force-cache', 'default'] as const;
    const acceptedBy = async (fetch) => {
      const accepted: string[] = [];
      for (const cache of modes) {
        await (async () => textOf(fetch(url, { cache })))().then(() => accepted.push(cache), String);
      }
      return accepted;
    };
    equal(await acceptedBy(fetch), context.isBrowser ? modes : modes.slice(0, 2));
    equal(await acceptedBy((await open(context)).client.fetch), modes);
  },
};
