import { createServer } from 'node:https';
import { Http2Transport } from 'millrace/node';
import { describe, expect, test, vi } from 'vitest';
import { makeCertificates } from '../../support/certificates.js';
import { serve } from '../../support/http-server.js';
import {
  certificates,
  echoPath,
  eventually,
  listen,
  newTransport,
  serveHttp2,
  textOf,
} from '../../support/http2-server.js';

const stranger = await makeCertificates();
const MISMATCH = { code: 'CERTIFICATE_MISMATCH' };
const pinned = (...pins) => ({ pins: { '127.0.0.1': pins } });
const newFallback = () =>
  vi.fn(async (input, init) => new Response(`fallback ${await new Request(input, init).text()}`));

describe('trust', () => {
  test.each([
    ['the system', undefined],
    ['another authority', stranger.ca],
  ])('a certificate unknown to %s is refused, even with its pin', async (_, ca) => {
    const { url, requests } = await serveHttp2(echoPath);
    const fallbackFetch = newFallback();
    for (const options of [{}, pinned(certificates.pin)]) {
      await expect(newTransport({ ca, fallbackFetch, ...options }).fetch(url)).rejects.toThrow(/certificate/);
    }
    expect([requests, fallbackFetch.mock.calls]).toEqual([[], []]);
  });

  test('a certificate for another name is refused, even with its pin', async () => {
    const { ca, key, cert, pin } = await makeCertificates('DNS:other.test');
    const { url, requests } = await serveHttp2(echoPath, { key, cert });
    for (const options of [{}, pinned(pin)]) {
      await expect(newTransport({ ca, ...options }).fetch(url)).rejects.toThrow(/does not match/);
    }
    expect(requests).toEqual([]);
  });
});

describe('pins', () => {
  test.each([
    ['the leaf', pinned(certificates.pin)],
    ['the authority', pinned(certificates.caPin)],
    ['one of several', pinned(stranger.pin, certificates.pin)],
    ['only another host', { pins: { 'other.test': [stranger.pin] } }],
  ])('a pin of %s lets requests through, on each connection', async (_, options) => {
    const { url, sessions } = await serveHttp2(echoPath);
    const transport = newTransport(options);
    for (const index of [0, 1]) {
      expect(await textOf(transport.fetch(url))).toBe('/');
      sessions[index].close();
      await eventually(() => expect(transport.connectionCount).toBe(0));
    }
  });

  test('with a wrong pin no request reaches the server, however often it is tried', async () => {
    const { url, requests } = await serveHttp2(echoPath);
    const fallbackFetch = newFallback();
    const transport = newTransport({ ...pinned(stranger.pin), fallbackFetch });
    const expectMismatch = () => expect(transport.fetch(url)).rejects.toMatchObject(MISMATCH);
    await Promise.all([expectMismatch(), expectMismatch()]);
    await expectMismatch();
    expect([requests, fallbackFetch.mock.calls, transport.connectionCount]).toEqual([[], [], 0]);
  });

  test('a second connection is checked afresh', async () => {
    const { url, server, sessions, requests } = await serveHttp2(echoPath);
    const transport = newTransport({ ca: certificates.ca + stranger.ca, ...pinned(certificates.pin) });
    await textOf(transport.fetch(url));
    server.setSecureContext({ key: stranger.key, cert: stranger.cert });
    sessions[0].close();
    await eventually(() => expect(transport.connectionCount).toBe(0));
    await expect(transport.fetch(url)).rejects.toMatchObject(MISMATCH);
    expect(requests).toHaveLength(1);
  });

  test('a pinned certificate that is sent along, but signed nothing, does not count', async () => {
    const { url, requests } = await serveHttp2(echoPath, { key: stranger.key, cert: stranger.cert + certificates.ca });
    const transport = newTransport({ ca: stranger.ca, ...pinned(certificates.caPin) });
    await expect(transport.fetch(url)).rejects.toMatchObject(MISMATCH);
    expect(requests).toEqual([]);
  });

  test('a pinned host is not reached in the clear', async () => {
    const { url, sockets } = await serveHttp2(echoPath, { scheme: 'http' });
    for (const priorKnowledge of [true, false]) {
      await expect(newTransport({ priorKnowledge, ...pinned(certificates.pin) }).fetch(url)).rejects.toThrow(/pinned/);
    }
    expect(sockets).toEqual([]);
  });

  test('the case of a host name does not matter', async () => {
    const { port } = await serveHttp2(echoPath);
    const { fetch } = newTransport({ pins: { LocalHost: [stranger.pin] } });
    await expect(fetch(`https://localhost:${port}`)).rejects.toMatchObject(MISMATCH);
  });

  test.each([[['abc']], [['sha256/short']], [[]], [certificates.pin]])('malformed pins are refused (%#)', (pins) => {
    expect(() => new Http2Transport({ pins: { '127.0.0.1': pins } })).toThrow(/pin/i);
  });
});

test.each(
  Object.entries({
    ca: 'ca.pem',
    pins: new Map(),
    priorKnowledge: 'yes',
    pingIntervalMillis: 0,
    connectTimeoutMillis: -1,
    idleTimeoutMillis: NaN,
    pushObserver: {},
    eventListener: 1,
    fallbackFetch: 'fetch',
  }),
)('a bad %s is refused by name', (name, value) => {
  expect(() => new Http2Transport({ [name]: value })).toThrow(new RegExp(`^${name}`));
});

test('without prior knowledge, an http: URL goes to the global fetch', async () => {
  const { url } = await serve(({ body }, response) => response.end(`HTTP/1.1 ${body}`));
  const transport = newTransport({ priorKnowledge: false });
  expect(await textOf(transport.fetch(url, { method: 'POST', body: 'a' }))).toBe('HTTP/1.1 a');
  expect(transport.connectionCount).toBe(0);
});

describe.each([
  ['offers only HTTP/1.1', {}],
  ['knows no ALPN', { ALPNProtocols: [] }],
])('an origin that %s', (_, options) => {
  const { key, cert } = certificates;
  const serveOld = () =>
    listen(
      createServer({ key, cert, ...options }, (_, response) => response.end()),
      'https',
    );

  test('falls back with the whole request, and is not asked twice', async () => {
    const { url, sockets } = await serveOld();
    const { fetch } = newTransport({ fallbackFetch: newFallback() });
    expect(await textOf(fetch(url, { method: 'POST', body: new Blob(['a']).stream(), duplex: 'half' }))).toBe(
      'fallback a',
    );
    expect(await textOf(fetch(new Request(url, { method: 'POST', body: 'b' })))).toBe('fallback b');
    expect(sockets).toHaveLength(1);
  });

  test.each([
    ['wrong', stranger.pin],
    ['right', certificates.pin],
  ])('never falls back past a %s pin, which fetch could not check', async (_, pin) => {
    const { url } = await serveOld();
    const fallbackFetch = newFallback();
    const { fetch } = newTransport({ ...pinned(pin), fallbackFetch });
    for (let count = 0; count < 2; count++) await expect(fetch(url)).rejects.toHaveProperty('code');
    expect(fallbackFetch).not.toHaveBeenCalled();
  });
});

test('a redirect from the fallback does not lead past a pin', async () => {
  const { port, requests } = await serveHttp2(echoPath);
  const { url } = await serve((_, response) =>
    response.writeHead(302, { location: `https://localhost:${port}/` }).end(),
  );
  const { fetch } = newTransport({ priorKnowledge: false, pins: { localhost: [stranger.pin] } });
  await expect(fetch(url)).rejects.toMatchObject(MISMATCH);
  expect(requests).toEqual([]);
});
