import { HttpClient } from 'millrace/http';
import { zipDownloads } from '../../../examples/recipes/zip-downloads.js';
import {
  bytesOf,
  type Cases,
  drain,
  ENGINE,
  equal,
  errorOf,
  EXPOSED,
  fails,
  type Route,
  sleep,
  until,
} from './support.js';

const filesOf = ({ url }: Route, count: number) =>
  Array.from({ length: count }, (_, index) => ({ name: `${index}.bin`, url: `${url}?${index}` }));

export const zipCases: Cases = {
  async 'a zip of downloads opens a few at a time, and a cancel stops them all'({ route }) {
    for (const fault of ['silence', 'stall'] as const) {
      const site = await route({ byteCount: 20_000, fault });
      const reader = zipDownloads(new HttpClient(), filesOf(site, 50), 3).getReader();
      const reading = drain(reader);
      await site.arrived(3);
      await reader.cancel();
      await Promise.all([reading, site.closed()]);
      equal(await site.count(), 3);
    }
  },

  async 'a zip that is not read starts no more downloads, and holds them back where fetch can'({ route }) {
    // These two take all that a server sends, whether or not a script reads it.
    const takesAll = ENGINE === 'firefox' || ENGINE === 'webkit';
    const floodSize = (takesAll ? 10 : 32) * 2 ** 20;
    // Chromium reads far ahead of a script, unless the response may not be stored.
    const site = await route({ floodSize, headers: { 'cache-control': 'no-store' } });
    const reader = zipDownloads(new HttpClient(), filesOf(site, 50), 3).getReader();
    await reader.read();
    await site.arrived(3);
    const taken = async () => (await site.seen()).reduce((sum, { sentByteCount }) => sum + sentByteCount, 0);
    if (takesAll) {
      await until(async () => (await taken()) === 3 * floodSize, 'the browser took all that was sent');
    } else {
      await until(async () => (await taken()) === (await sleep(100).then(taken)), 'the downloads came to rest');
      equal((await taken()) < 3 * floodSize, true);
    }
    equal(await site.count(), 3);
    await reader.cancel();
    await site.closed();
  },

  async 'a zip of downloads fails as soon as one is refused, and stops the others'({ route }) {
    const stalled = await route({ byteCount: 20_000, fault: 'stall' });
    const missing = await route({ status: 404, byteCount: 20_000, fault: 'stall', held: true });
    const files = filesOf(stalled, 50).with(2, { name: 'missing', url: missing.url });
    const reader = zipDownloads(new HttpClient(), files, 3).getReader();
    const failing = fails(drain(reader), 'HTTP_STATUS');
    await stalled.arrived(2);
    await missing.release();
    await failing;
    await Promise.all([stalled.closed(), missing.closed()]);
    equal(await stalled.count(), 2);
  },

  async 'a zip of downloads fails if one is cut short'({ route }) {
    const cut = await route({ byteCount: 20_000, fault: 'cut', held: true, headers: EXPOSED });
    const stalled = await route({ fault: 'silence' });
    const archive = zipDownloads(new HttpClient(), [{ name: 'cut', url: cut.url }, ...filesOf(stalled, 50)], 3);
    const failing = errorOf(bytesOf(new Response(archive)));
    await stalled.arrived(2);
    await cut.release();
    await failing;
    await stalled.closed();
    equal(await stalled.count(), 2);
  },
};
