import { execFile } from 'node:child_process';
import { constants } from 'node:http2';
import { createServer } from 'node:net';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { collect, noise, streamOf } from '../../support/data.js';
import { expectBytes } from '../../support/streams.js';
import {
  certificates,
  echoBody,
  echoPath,
  eventually,
  listen,
  newTransport,
  relayTo,
  reset,
  serveHttp2,
  textOf,
  NETWORK_ERROR,
} from '../../support/http2-server.js';

const { NGHTTP2_NO_ERROR, NGHTTP2_INTERNAL_ERROR, NGHTTP2_REFUSED_STREAM } = constants;
const paths = (count) => Array.from({ length: count }, (_, index) => `/${index}`);
const post = (body) => ({ method: 'POST', body });

describe.each(['https', 'http'] as const)('over %s', (scheme) => {
  const serve = (handler, options = {}) => serveHttp2(handler, { scheme, ...options });

  test('parallel first requests share one connection, and each origin has its own', async () => {
    const transport = newTransport();
    for (const count of [1, 2]) {
      const { url, sockets } = await serve(echoPath);
      expect(await Promise.all(paths(30).map((path) => textOf(transport.fetch(url + path))))).toEqual(paths(30));
      expect([sockets.length, transport.connectionCount]).toEqual([1, count]);
    }
  });

  test("the peer's stream limit holds from the first request", async () => {
    let [openCount, peak] = [0, 0];
    const { url, sockets, requests } = await serve(
      (exchange) => {
        peak = Math.max(peak, ++openCount);
        setTimeout(() => (openCount--, echoBody(exchange)), 2);
      },
      { settings: { maxConcurrentStreams: 2 } },
    );
    const { fetch } = newTransport();
    const send = (path) => textOf(fetch(url, { ...post(new Blob([path]).stream()), duplex: 'half' }));
    expect(await Promise.all(paths(12).map(send))).toEqual(paths(12));
    expect([peak, requests.length, sockets.length]).toEqual([2, 12, 1]);
  });

  test('a request that is cancelled while it waits for a stream is never sent', async () => {
    const { url, requests } = await serve((exchange) => exchange.index && echoPath(exchange), {
      settings: { maxConcurrentStreams: 1 },
    });
    const { fetch } = newTransport();
    const first = textOf(fetch(`${url}/first`));
    await eventually(() => expect(requests).toHaveLength(1));
    const controller = new AbortController();
    const cancelled = fetch(`${url}/cancelled`, { signal: controller.signal });
    const last = textOf(fetch(`${url}/last`));
    await new Promise(setImmediate);
    controller.abort('stop');
    await expect(cancelled).rejects.toBe('stop');
    echoPath(requests[0]);
    expect([await first, await last]).toEqual(['/first', '/last']);
    expect(requests).toHaveLength(2);
  });

  test('an idle connection is closed, and a busy one is not', async () => {
    const { url, sessions } = await serve((exchange) => setTimeout(echoPath, exchange.index ? 0 : 80, exchange));
    const transport = newTransport({ idleTimeoutMillis: 20 });
    expect(await textOf(transport.fetch(`${url}/slow`))).toBe('/slow');
    await eventually(() => expect([transport.connectionCount, sessions[0].destroyed]).toEqual([0, true]));
    expect(await textOf(transport.fetch(`${url}/next`))).toBe('/next');
  });

  test('close ends the connections, and later requests are refused', async () => {
    const { url, sessions } = await serve(echoPath);
    const transport = newTransport();
    await textOf(transport.fetch(url));
    await transport.close();
    await eventually(() => expect([transport.connectionCount, sessions[0].destroyed]).toEqual([0, true]));
    await expect(transport.fetch(url)).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('close fails a body, a request that is out and one that waits', async () => {
    const { url, requests } = await serve(({ stream, index }) => index || stream.respond(), {
      settings: { maxConcurrentStreams: 2 },
    });
    const transport = newTransport();
    const pending = [(await transport.fetch(url)).text(), transport.fetch(url), transport.fetch(url)];
    await eventually(() => expect(requests).toHaveLength(2));
    transport.close();
    expect(await Promise.allSettled(pending)).toMatchObject(Array(3).fill({ reason: { code: 'CLOSED' } }));
  });

  test('a response that is dropped unread gives its stream back', async () => {
    const { url } = await serve((exchange) => (exchange.index ? echoPath(exchange) : exchange.stream.write('a')), {
      settings: { maxConcurrentStreams: 1 },
    });
    const { fetch } = newTransport();
    await fetch(url).then(() => {});
    let text;
    void textOf(fetch(`${url}/next`)).then((value) => (text = value));
    await eventually(() => (globalThis.gc(), expect(text).toBe('/next')));
  });

  test('pings find a dead peer, and the next request gets a new connection', async () => {
    const server = await serve((exchange) => (exchange.index ? echoPath(exchange) : exchange.stream.respond()));
    const relay = await relayTo(server);
    const { fetch } = newTransport({ pingIntervalMillis: 150 });
    const response = await fetch(relay.url);
    relay.silence();
    const failures = await Promise.all(
      [response.text(), fetch(relay.url, post('a'))].map((one) => one.catch((error) => error)),
    );
    for (const failure of failures) expect(failure.message).toMatch(/ping/i);
    expect(await textOf(fetch(`${relay.url}/next`))).toBe('/next');
    expect(server.requests.map(({ sessionIndex }) => sessionIndex)).toEqual([0, 1]);
  });

  test.each([NGHTTP2_NO_ERROR, NGHTTP2_INTERNAL_ERROR])(
    'after GOAWAY with code %i, only unprocessed requests go out again',
    async (code) => {
      const server = await serve((exchange) => exchange.sessionIndex && echoBody(exchange));
      const { requests, sessions } = server;
      const relay = await relayTo(server);
      const { fetch } = newTransport();
      const processed = textOf(fetch(`${relay.url}/processed`, post('first'))).catch(() => 'failed');
      await eventually(() => expect(requests[0].stream.state.remoteClose).toBe(1));
      relay.deafen();
      const { bytesRead } = relay.sockets[0];
      const lost = paths(3).map((path) => textOf(fetch(relay.url + path, post(path))));
      await eventually(() => expect(relay.sockets[0].bytesRead).toBeGreaterThan(bytesRead + 60));
      sessions[0].goaway(code, requests[0].stream.id);
      expect(await Promise.all(lost)).toEqual(paths(3));
      if (code === NGHTTP2_NO_ERROR) echoBody(requests[0]);
      else relay.end();
      expect(await processed).toBe(code === NGHTTP2_NO_ERROR ? 'first' : 'failed');
      expect(requests.map(({ path, sessionIndex }) => `${path} ${sessionIndex}`).sort()).toEqual([
        '/0 1',
        '/1 1',
        '/2 1',
        '/processed 0',
      ]);
    },
  );

  test('a server that retires each connection after a few requests processes every POST once', async () => {
    const { url, requests } = await serve(
      (exchange) => {
        echoBody(exchange);
        if (exchange.index % 10 === 9) exchange.session.close();
      },
      { settings: { maxConcurrentStreams: 1 } },
    );
    const { fetch } = newTransport();
    expect(await Promise.all(paths(80).map((path) => textOf(fetch(url + path, post(path)))))).toEqual(paths(80));
    expect(requests).toHaveLength(80);
  });

  test('a refused request goes out again on a new connection', async () => {
    const { url, requests } = await serve((exchange) =>
      exchange.index ? echoBody(exchange) : exchange.stream.close(NGHTTP2_REFUSED_STREAM),
    );
    expect(await textOf(newTransport().fetch(url, post('whole')))).toBe('whole');
    expect(requests.map(({ sessionIndex }) => sessionIndex)).toEqual([0, 1]);
  });

  test('a server that refuses everything is given up on', async () => {
    const { url, requests } = await serve(({ stream }) => stream.close(NGHTTP2_REFUSED_STREAM));
    await expect(newTransport().fetch(url)).rejects.toThrow(/refused/i);
    expect(requests.length).toBeLessThan(12);
  });

  test('a refused stream of bytes goes out again whole, or not at all', async () => {
    const { url, requests } = await serve((exchange) => {
      const { stream, index, path } = exchange;
      if (index % 2) return echoBody(exchange);
      let byteCount = 0;
      stream.on(
        'data',
        (chunk) => (byteCount += chunk.length) >= Number(path.slice(1)) / 2 && stream.close(NGHTTP2_REFUSED_STREAM),
      );
    });
    const { fetch } = newTransport();
    const send = (bytes) => fetch(`${url}/${bytes.length}`, { ...post(streamOf(bytes, 10_000)), duplex: 'half' });
    expectBytes(await collect((await send(noise(400_000))).body), noise(400_000));
    await expect(send(noise(4_000_000))).rejects.toThrow(/only once/);
    expect(requests).toHaveLength(3);
  });

  test.each(['stream', 'cancel', 'close', 'end', 'reset'])(
    'a POST that the server may have processed is not sent again: %s',
    async (failure) => {
      const server = await serve(({ stream }) => {
        if (failure === 'stream') reset(stream);
        else if (failure === 'cancel') stream.close(constants.NGHTTP2_CANCEL);
        else if (failure === 'close') stream.close();
        else relay[failure]();
      });
      const relay = await relayTo(server);
      await expect(newTransport().fetch(relay.url, post('a'))).rejects.toMatchObject(NETWORK_ERROR);
      expect(server.requests).toHaveLength(1);
    },
  );

  test('a peer that never answers meets the connect timeout', async () => {
    const { url, sockets } = await listen(
      createServer((socket) => socket.resume()),
      scheme,
    );
    const transport = newTransport({ connectTimeoutMillis: 30 });
    const expectTimeout = () => expect(transport.fetch(url)).rejects.toMatchObject({ code: 'TIMEOUT' });
    await Promise.all([expectTimeout(), expectTimeout()]);
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
    expect(transport.connectionCount).toBe(0);
  });

  test('a failure to connect is not remembered', async () => {
    const { url, server } = await serve(echoPath);
    server.prependOnceListener('connection', (socket) => socket.end());
    const { fetch } = newTransport();
    await expect(fetch(url)).rejects.toMatchObject(NETWORK_ERROR);
    expect(await textOf(fetch(url))).toBe('/');
  });

  // The child imports the built package.
  test('a process ends by itself, but not before its requests', async () => {
    const { url } = await serve(({ stream, path }) => {
      setTimeout(() => stream.respond(), 30);
      setTimeout(() => stream.end(path), 60);
    });
    const script = `
      import { Http2Transport } from 'millrace/node';
      const [url, ca] = process.argv.slice(1);
      const hour = 3_600_000;
      const timers = { pingIntervalMillis: hour, idleTimeoutMillis: hour, connectTimeoutMillis: hour };
      const { fetch } = new Http2Transport({ ca, priorKnowledge: true, ...timers });
      for (const path of ['/new', '/pooled']) console.log(await (await fetch(url + path)).text());
      console.log((await fetch(url + '/unread')).status);`;
    const parameters = ['--input-type=module', '--eval', script, '--', url, certificates.ca];
    const { stdout } = await promisify(execFile)(process.execPath, parameters, { timeout: 20_000 });
    expect(stdout).toBe('/new\n/pooled\n200\n');
  });
});
