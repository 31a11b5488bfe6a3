import { constants } from 'node:http2';
import { expect, test } from 'vitest';
import {
  certificates,
  echoPath,
  eventually,
  newTransport,
  reply,
  serveHttp2,
  textOf,
} from '../../support/http2-server.js';

/** A listener for every event. Each also throws, which must change nothing. */
function recordEvents() {
  const events = [];
  const record =
    (name) =>
    (...values) => {
      events.push([name, ...values]);
      throw new Error('The listener failed');
    };
  return { events, eventListener: new Proxy({}, { get: (_, name) => record(name) }) };
}

test.each(['https', 'http'] as const)('a connection over %s reports its life in order', async (scheme) => {
  const { url, sessions } = await serveHttp2(({ stream }) => reply(stream, 'a', { 'alt-svc': 'h3=":1"' }), {
    scheme,
    settings: { maxConcurrentStreams: 7 },
  });
  const { events, eventListener } = recordEvents();
  const transport = newTransport({ eventListener });
  expect(await textOf(transport.fetch(`${url}/path`))).toBe('a');
  sessions[0].altsvc('h3=":2"', 'https://other.test');
  sessions[0].altsvc('h3=":3"', url);
  sessions[0].settings({ maxConcurrentStreams: 8 });
  sessions[0].goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM);
  await eventually(() => expect(transport.connectionCount).toBe(0));
  const peerCertificates = [{ subject: 'CN=server' }, { subject: 'CN=authority' }];
  const handshake = {
    protocol: 'TLSv1.3',
    cipher: expect.stringMatching(/^TLS_/),
    alpnProtocol: 'h2',
    peerCertificates,
  };
  // Node puts a change of settings ahead of other frames that are queued.
  expect(events).toMatchObject([
    ['connectStart', url],
    ...(scheme === 'https' ? [['secureConnectEnd', url, handshake]] : []),
    ['settings', url, { maxConcurrentStreams: 7 }],
    ['connectEnd', url],
    ['altSvc', url, 'h3=":1"'],
    ['settings', url, { maxConcurrentStreams: 8 }],
    ['altSvc', url, 'h3=":3"'],
    ['goAway', url, constants.NGHTTP2_ENHANCE_YOUR_CALM, 1],
    ['connectionClosed', url],
  ]);
});

test('answered pings are reported, and keep the connection', async () => {
  const { url } = await serveHttp2(echoPath);
  const pings = [];
  const transport = newTransport({
    pingIntervalMillis: 200,
    eventListener: { ping: (...values) => pings.push(values) },
  });
  await textOf(transport.fetch(url));
  await eventually(() => expect(pings.length).toBeGreaterThan(1));
  expect([pings[0], transport.connectionCount]).toEqual([[url, expect.any(Number)], 1]);
});

test('a failure to connect is reported once, with the error that the request gets', async () => {
  const { url } = await serveHttp2(echoPath);
  const { events, eventListener } = recordEvents();
  for (const options of [
    { ca: undefined },
    { pins: { '127.0.0.1': [certificates.pin.replace(/\/.{8}/, '/AAAAAAAA')] } },
  ]) {
    const error = await newTransport({ eventListener, ...options })
      .fetch(url)
      .catch((error) => error);
    expect(events.splice(0)).toEqual([
      ['connectStart', url],
      ['connectFailed', url, error],
    ]);
  }
});
