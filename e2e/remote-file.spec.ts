import { crc32 } from 'node:zlib';
import { noise } from '../test/support/data.js';
import { serveRanges } from '../test/support/range-server.js';
import { expect, test } from './support/fixtures.js';

test('a file on another origin is read without a preflight, whatever the server exposes', async ({ libraryPage }) => {
  const data = noise(700_000);
  const site = await serveRanges(data);
  const read = (headers: Record<string, string>) => {
    site.headers = { 'access-control-allow-origin': '*', etag: '"1"', ...headers };
    site.requests.length = 0;
    return libraryPage.evaluate(async (url) => {
      const { openRemoteFile } = await import('millrace/fs');
      try {
        return (await (await openRemoteFile(url)).source().readByteString()).base64();
      } catch (error) {
        return String(error);
      }
    }, site.url);
  };
  const date = { 'last-modified': new Date(0).toUTCString() };
  try {
    for (const headers of [{ 'access-control-expose-headers': 'Content-Range, ETag' }, date]) {
      expect(crc32(Buffer.from(await read(headers), 'base64'))).toBe(crc32(data));
      expect(site.requests.filter((request) => !/^GET bytes=\d/.test(request))).toEqual([]);
    }
    expect(await read({})).toMatch(/^UnsupportedError.*Access-Control-Expose-Headers: Content-Range/);

    site.alter = ({ headers }) => site.requests.length > 3 && (headers['last-modified'] = new Date().toUTCString());
    expect(await read(date)).toMatch(/it changed/);

    // A server that shortens its parts would otherwise pass for a shorter file.
    Object.assign(site, { alter: () => {}, largestPart: 300_000 });
    expect(await read(date)).toMatch(/^SizeMismatchError/);
  } finally {
    await site.close();
  }
});
