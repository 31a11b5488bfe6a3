// Chromium streams an upload only over HTTP/2, and speaks that only over TLS.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { constants, createSecureServer } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { makeCertificates } from '../test/support/certificates.js';
import { expect, test } from './support/fixtures.js';

const HALF = new Uint8Array(300_000).fill(7);

test.use({ ignoreHTTPSErrors: true });

test('an upload streams over HTTP/2, and one that fails or is cancelled is reset', async ({ libraryPage }) => {
  const outcomes: string[] = [];
  let receivedByteCount = 0;
  const server = createSecureServer(await makeCertificates()).on('stream', (stream, headers) => {
    const allowed = { 'access-control-allow-origin': '*' };
    stream.on('error', String);
    if (headers[':method'] === 'OPTIONS') return stream.respond(allowed, { endStream: true });
    const hash = createHash('sha256');
    receivedByteCount = 0;
    let byteCount = 0;
    stream.on('data', (chunk) => {
      hash.update(chunk);
      receivedByteCount = byteCount += chunk.length;
      // A flood is left to back up, so that its cancel finds no read waiting.
      if (byteCount > 2 * HALF.length) stream.pause().once('aborted', () => stream.destroy());
    });
    stream.on('close', () => outcomes.push(stream.rstCode === constants.NGHTTP2_NO_ERROR ? 'whole' : 'reset'));
    stream.on('end', () => stream.closed || (stream.respond(allowed), stream.end(hash.digest('hex'))));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const errors: Error[] = [];
  libraryPage.on('pageerror', (error) => errors.push(error));
  // The second half is made only once the server has the first, which a gathered body could never do.
  await libraryPage.exposeFunction('halfArrived', async () => {
    await expect.poll(() => receivedByteCount, { intervals: [10] }).toBe(HALF.length);
    receivedByteCount = 0;
  });

  const upload = (ending: string, isCopied = false) =>
    libraryPage.evaluate(
      async ({ url, ending, isCopied, byteCount }) => {
        const { HttpClient } = await import('millrace/http');
        const half = new Uint8Array(byteCount).fill(7);
        async function body(sink) {
          await sink.write(half);
          await sink.flush();
          await globalThis.halfArrived();
          if (ending === 'fail') throw new Error('It failed');
          if (ending === 'cancel') call.cancel(new Error('It was cancelled'));
          if (ending === 'flood') setTimeout(() => call.cancel(new Error('It was cancelled')), 100);
          while (ending === 'flood') await sink.write(half);
          await sink.write(half);
        }
        const interceptors = isCopied ? [({ request, proceed }) => proceed(new Request(request))] : [];
        const call = new HttpClient({ interceptors }).newCall(url, { method: 'POST', body });
        return call.execute().then((response) => response.text(), String);
      },
      { url, ending, isCopied, byteCount: HALF.length },
    );
  try {
    expect(await upload('fail')).toBe('Error: It failed');
    expect(await upload('cancel')).toBe('Error: It was cancelled');
    expect(await upload('cancel', true)).toBe('Error: It was cancelled');
    expect(await upload('flood')).toBe('Error: It was cancelled');
    expect(await upload('finish')).toBe(createHash('sha256').update(HALF).update(HALF).digest('hex'));
    await expect.poll(() => outcomes.length).toBe(5);
    expect(outcomes.sort()).toEqual(['reset', 'reset', 'reset', 'reset', 'whole']);
    expect(errors).toEqual([]);
  } finally {
    server.close();
  }
});
