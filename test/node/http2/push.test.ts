import { constants } from 'node:http2';
import { describe, expect, test } from 'vitest';
import { noise } from '../../support/data.js';
import {
  echoPath,
  eventually,
  newTransport,
  relayTo,
  reply,
  reset,
  serveHttp2,
  textOf,
} from '../../support/http2-server.js';
import { checkPoolAfterEach, expectBytes } from '../../support/streams.js';
import { recordPushes } from './support.js';

checkPoolAfterEach();

describe.each(['https', 'http'] as const)('over %s', (scheme) => {
  /** Pushes each path with the first response. */
  function servePushes(senders, headers = {}) {
    return serveHttp2(
      (exchange) => {
        for (const [path, send] of exchange.index ? [] : Object.entries(senders)) {
          exchange.stream.pushStream({ ':path': path, ...headers }, (_, stream) => send(stream.on('error', () => {})));
        }
        echoPath(exchange);
      },
      { scheme },
    );
  }

  test('the callbacks come in order, and only the last says so', async () => {
    const bytes = noise(300_000);
    const { url } = await servePushes(
      {
        '/large': (stream) => reply(stream, bytes, { 'x-kind': 'large' }),
        '/empty': (stream) => stream.respond({ ':status': 204 }),
      },
      { accept: 'text/css' },
    );
    const { pushObserver, pushes } = recordPushes();
    expect(await textOf(newTransport({ pushObserver }).fetch(url))).toBe('/');
    await eventually(() => expect([pushes['/large'].isDone, pushes['/empty'].isDone]).toEqual([true, true]));
    const { streamId, request, response, calls, body } = pushes['/large'];
    expect(calls.join()).toMatch(/^request,headers,(data,)+data last$/);
    expect([streamId, request.method, request.url, request.headers.get('accept')]).toEqual([
      2,
      'GET',
      `${url}/large`,
      'text/css',
    ]);
    expect([response.status, response.headers.get('x-kind')]).toEqual([200, 'large']);
    expectBytes(body, bytes);
    expect(pushes['/empty'].calls).toEqual(['request', 'headers last']);
  });

  test.each(['request', 'headers', 'data'])('true from the %s callback cancels that push alone', async (cancelAt) => {
    let cancelled;
    const { url } = await servePushes({
      '/cancel': (stream) => (cancelled = stream).write(noise(100_000)),
      '/keep': (stream) => reply(stream, 'kept'),
    });
    const { pushObserver, pushes } = recordPushes(cancelAt);
    expect(await textOf(newTransport({ pushObserver }).fetch(url))).toBe('/');
    await eventually(() =>
      expect([cancelled.rstCode, pushes['/keep'].isDone]).toEqual([constants.NGHTTP2_CANCEL, true]),
    );
    const { calls } = pushes['/cancel'];
    expect(calls.slice(calls.indexOf(cancelAt))).toEqual([cancelAt]);
    expect(new TextDecoder().decode(pushes['/keep'].body)).toBe('kept');
  });

  test.each(['stream', 'connection'])('a push that loses its %s is reset, and has no last', async (lost) => {
    let pushed;
    const relay = await relayTo(await servePushes({ '/cut': (stream) => (pushed = stream).write('half') }));
    const { pushObserver, pushes } = recordPushes();
    await textOf(newTransport({ pushObserver }).fetch(relay.url));
    await eventually(() => expect(pushes['/cut'].calls).toContain('headers'));
    if (lost === 'stream') reset(pushed);
    else relay.end();
    await eventually(() => expect(pushes['/cut'].isDone).toBe(true));
    expect(pushes['/cut'].calls.join()).toMatch(/^request,headers,(data,)*reset$/);
    expect(pushes['/cut'].errorCode).toBe(
      lost === 'stream' ? constants.NGHTTP2_INTERNAL_ERROR : constants.NGHTTP2_CANCEL,
    );
  });

  test('a push for another origin is not shown', async () => {
    let pushed;
    const { url } = await servePushes(
      { '/foreign': (stream) => (pushed = stream).write('a') },
      { ':authority': 'other.test' },
    );
    const { pushObserver, pushes } = recordPushes();
    await textOf(newTransport({ pushObserver }).fetch(url));
    await eventually(() => expect(pushed.destroyed).toBe(true));
    expect(pushes).toEqual({});
  });

  test('without an observer the server may not push', async () => {
    const { url } = await serveHttp2(({ stream }) => reply(stream, `${stream.pushAllowed}`), { scheme });
    expect(await textOf(newTransport().fetch(url))).toBe('false');
  });
});
