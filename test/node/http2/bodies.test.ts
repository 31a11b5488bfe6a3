import { once } from 'node:events';
import { constants } from 'node:http2';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { collect, noise, streamOf } from '../../support/data.js';
import {
  echoBody,
  echoPath,
  eventually,
  newTransport,
  relayTo,
  reply,
  reset,
  serveHttp2,
  textOf,
  NETWORK_ERROR,
} from '../../support/http2-server.js';
import { expectBytes, stalledStream } from '../../support/streams.js';

const MEBIBYTE = 2 ** 20;
const upload = (body, init = {}) => ({ method: 'POST', body, duplex: 'half', ...init });

/** Waits until `count` has stayed the same over several round trips. */
async function untilStill(count, roundTrip) {
  for (let last = -1; last !== count();) {
    last = count();
    for (let turn = 0; turn < 5; turn++) await roundTrip();
  }
}

describe.each(['https', 'http'] as const)('over %s', (scheme) => {
  /** Only the first request goes to `handler`. */
  const serveFirst = (handler) => serveHttp2((exchange) => (exchange.index ? echoPath : handler)(exchange), { scheme });

  test('bodies of any size and cut, sent side by side, come back whole', async () => {
    const { url } = await serveHttp2(echoBody, { scheme });
    const { fetch } = newTransport();
    const size = fc.oneof(fc.constantFrom(0, 1, 16_384, 65_535, 65_536), fc.nat(300_000));
    const body = fc.tuple(size, fc.integer({ min: 1000, max: 100_000 }), fc.boolean());
    async function send([byteCount, step, isStreamed], seed) {
      const bytes = noise(byteCount, seed);
      const response = await fetch(url, upload(isStreamed ? streamOf(bytes, [step, 0]) : bytes));
      expectBytes(seed % 2 ? await collect(response.body) : new Uint8Array(await response.arrayBuffer()), bytes);
    }
    const property = fc.asyncProperty(
      fc.array(body, { maxLength: 6 }),
      async (all) => void (await Promise.all(all.map(send))),
    );
    await fc.assert(property, { numRuns: 8 });
  });

  test('an unread body holds back its sender, and no other stream', async () => {
    const block = noise(MEBIBYTE);
    let blockCount = 0;
    const { url } = await serveFirst(async ({ stream }) => {
      stream.respond();
      for (; blockCount < 48; blockCount++) if (!stream.write(block)) await once(stream, 'drain');
      stream.end();
    });
    const { fetch } = newTransport();
    const response = await fetch(url);
    await untilStill(
      () => blockCount,
      () => textOf(fetch(url)),
    );
    expect(blockCount).toBeLessThan(24);
    const bytes = await collect(response.body);
    expect(bytes.length).toBe(48 * MEBIBYTE);
    for (let offset = 0; offset < bytes.length; offset += MEBIBYTE) {
      expect(Buffer.compare(bytes.subarray(offset, offset + MEBIBYTE), block)).toBe(0);
    }
  });

  test('a server that does not read holds back an upload', async () => {
    const { url, requests } = await serveFirst(() => {});
    let chunkCount = 0;
    const body = new ReadableStream({
      pull: (controller) => (++chunkCount > 500 ? controller.close() : controller.enqueue(new Uint8Array(65_536))),
    });
    const { fetch } = newTransport();
    const response = textOf(fetch(url, upload(body)));
    await eventually(() => expect(requests).toHaveLength(1));
    await untilStill(
      () => chunkCount,
      () => textOf(fetch(url)),
    );
    expect(chunkCount).toBeLessThan(50);
    reply(requests[0].stream, 'enough');
    expect(await response).toBe('enough');
  });

  test.each(['before the headers', 'in the body', 'by the reader'])(
    'a cancel %s resets only its stream',
    async (when) => {
      const { url, requests, sockets } = await serveHttp2(
        ({ stream, path }) => {
          if (path === '/other' || when !== 'before the headers') stream.write('half');
        },
        { scheme },
      );
      const { fetch } = newTransport();
      const other = await fetch(`${url}/other`);
      const controller = new AbortController();
      const pending = fetch(url, { signal: controller.signal });
      await eventually(() => expect(requests).toHaveLength(2));
      if (when === 'by the reader') await (await pending).body.cancel();
      else {
        const outcome = when === 'in the body' ? (await pending).text() : pending;
        controller.abort('stop');
        await expect(outcome).rejects.toBe('stop');
      }
      await eventually(() => expect(requests[1].stream.rstCode).toBe(constants.NGHTTP2_CANCEL));
      requests[0].stream.end(' and half');
      expect(await other.text()).toBe('half and half');
      expect(sockets).toHaveLength(1);
    },
  );

  describe.each([
    ['text', (response) => response.text()],
    ['a reader', (response) => collect(response.body)],
  ])('a truncated body is an error to %s', (_, read) => {
    test.each(
      ['stream', 'session', 'end', 'reset'].flatMap((cut) => [
        [cut, 'waiting'],
        [cut, 'late'],
      ]),
    )('cut by %s, with a %s read', async (cut, when) => {
      const server = await serveFirst(({ stream }) => stream.write('half'));
      const relay = await relayTo(server);
      const transport = newTransport();
      const response = await transport.fetch(relay.url);
      const early = when === 'waiting' && read(response).catch((error) => error);
      if (cut === 'stream') reset(server.requests[0].stream);
      else if (cut === 'session') server.sessions[0].destroy();
      else relay[cut]();
      if (cut === 'stream') await textOf(transport.fetch(relay.url));
      else await eventually(() => expect(transport.connectionCount).toBe(0));
      expect(await (early || read(response).catch((error) => error))).toMatchObject(NETWORK_ERROR);
    });

    test.each([constants.NGHTTP2_NO_ERROR, constants.NGHTTP2_CANCEL])('reset with code %i', async (code) => {
      // With trailers to come, Node's `close` sends no END_STREAM before the reset.
      const { url, requests } = await serveFirst(({ stream }) => {
        stream.respond({}, { waitForTrailers: true });
        stream.on('wantTrailers', () => {}).write('half');
      });
      const response = await newTransport().fetch(url);
      requests[0].stream.close(code);
      await expect(read(response)).rejects.toMatchObject(NETWORK_ERROR);
    });

    test('shorter than its Content-Length', async () => {
      const { url } = await serveFirst(({ stream }) => reply(stream, 'half', { 'content-length': 8 }));
      await expect(newTransport().fetch(url).then(read)).rejects.toMatchObject(NETWORK_ERROR);
    });
  });

  test('a body that has its Content-Length is whole, though a reset with NO_ERROR stands for its end', async () => {
    const { url } = await serveFirst(({ stream }) => {
      stream.respond({ 'content-length': 5 }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.close()).end('whole');
    });
    expect(await textOf(newTransport().fetch(url))).toBe('whole');
  });

  test('a whole body can be read after its connection has gone', async () => {
    const bytes = noise(50_000);
    const { url } = await serveFirst(({ stream, session }) => (reply(stream, bytes), session.close()));
    const transport = newTransport();
    const response = await transport.fetch(url);
    await eventually(() => expect(transport.connectionCount).toBe(0));
    expectBytes(await collect(response.body), bytes);
  });

  test.each(['fails', 'is cancelled', 'gives no bytes'])('an upload that %s is reset, not ended', async (how) => {
    let [received, isEnded] = ['', false];
    const { url, requests } = await serveFirst(({ stream }) => {
      stream.on('data', (chunk) => (received += chunk)).on('end', () => (isEnded = !stream.closed));
    });
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    const controller = new AbortController();
    const { fetch } = newTransport();
    const outcome = fetch(url, upload(readable, { signal: controller.signal })).catch((error) => error);
    await writer.write(new TextEncoder().encode('half'));
    await eventually(() => expect(received).toBe('half'));
    const reason = new Error('It failed');
    if (how === 'fails') await writer.abort(reason);
    else if (how === 'is cancelled') controller.abort(reason);
    else await writer.write(42);
    expect(await outcome).toEqual(how === 'gives no bytes' ? expect.any(TypeError) : reason);
    await eventually(() => expect(requests[0].stream.destroyed).toBe(true));
    expect(requests[0].stream.rstCode).not.toBe(constants.NGHTTP2_NO_ERROR);
    expect(isEnded).toBe(false);
    expect(await textOf(fetch(`${url}/next`))).toBe('/next');
  });

  test('an early response is given whole, and stops the upload', async () => {
    const { url } = await serveFirst(({ stream }) => reply(stream, 'too large', { ':status': 413 }));
    const { stream, cancelReasons } = stalledStream(noise(200_000));
    const response = await newTransport().fetch(url, upload(stream));
    expect([response.status, await response.text()]).toEqual([413, 'too large']);
    await eventually(() => expect(cancelReasons).toHaveLength(1));
  });

  test('an upload goes on while its response arrives', async () => {
    const { url } = await serveFirst(({ stream }) => (stream.respond(), stream.pipe(stream)));
    const bytes = noise(MEBIBYTE);
    expectBytes(await collect((await newTransport().fetch(url, upload(streamOf(bytes)))).body), bytes);
  });
});
