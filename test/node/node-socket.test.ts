import { once } from 'node:events';
import net from 'node:net';
import { fromNodeSocket } from 'millrace/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { noise } from '../support/data.js';
import { listenOnLoopback } from '../support/tcp-server.js';

async function connectedPair() {
  const server = net.createServer({ allowHalfOpen: true });
  const near = net.connect(await listenOnLoopback(server), '127.0.0.1');
  const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'connect')]);
  server.close();
  onTestFinished(() => [near, far].forEach((socket) => socket.destroy()));
  return [near, far as net.Socket];
}

test.for(['open', 'closed'])('a reset that comes with bytes is no clean end, with the sink %s', async (state) => {
  const [near, far] = await connectedPair();
  const { source, sink } = fromNodeSocket(near);
  if (state === 'closed') await sink.close();
  far.write('sorry');
  far.resetAndDestroy();
  await new Promise((resolve) => near.on('close', resolve));
  expect(await source.readUtf8(5)).toBe('sorry');
  await expect(source.exhausted()).rejects.toMatchObject({ code: 'IO', cause: { code: 'ECONNRESET' } });
});

test('an incoming chunk goes out as the same memory, and no view of the pool goes out', async () => {
  const [[input, feeder], [output, collector]] = [await connectedPair(), await connectedPair()];
  const [from, to] = [fromNodeSocket(input), fromNodeSocket(output)];
  const arrived: ArrayBufferLike[] = [];
  input.on('data', (chunk) => arrived.push(chunk.buffer));
  const write = vi.spyOn(output, 'write');
  collector.resume();
  feeder.end(noise(30_000));
  await from.source.readAll(to.sink);
  await to.sink.flush();
  await to.sink.writeUtf8('from the pool');
  await to.sink.flush();
  const sent = write.mock.calls.map(([chunk]) => (chunk as Uint8Array).buffer);
  expect(sent[0]).toBe(arrived[0]);
  expect(sent.at(-1)!.byteLength).toBe(13);
});

test('a closed socket is released once the peer ends, or has gone quiet', async () => {
  for (const peerEnds of [true, false]) {
    const [near, far] = await connectedPair();
    const socket = fromNodeSocket(near);
    await socket.sink.writeUtf8('x');
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    await socket.close();
    const closed = once(near, 'close');
    if (peerEnds) far.end();
    else vi.advanceTimersByTime(2000);
    expect(await closed).toEqual([false]);
  }
});

test('a socket that someone else destroys, before or after, fails its reads and writes', async () => {
  const [near, far] = await connectedPair();
  const sockets = [fromNodeSocket(near), fromNodeSocket(far.destroy())];
  near.destroy();
  for (const { source, sink } of sockets) {
    await expect(source.readByte()).rejects.toMatchObject({ code: 'IO' });
    await expect(sink.close()).rejects.toMatchObject({ code: 'IO' });
  }
});

test('a refused connection fails the first read', async () => {
  const server = net.createServer();
  const port = await listenOnLoopback(server);
  await once(server.close(), 'close');
  const { source } = fromNodeSocket(net.connect(port, '127.0.0.1'));
  await expect(source.readByte()).rejects.toMatchObject({ code: 'IO', cause: { code: 'ECONNREFUSED' } });
});

test('bad arguments are refused', () => {
  expect(() => fromNodeSocket({} as never)).toThrow('socket must be a net.Socket');
  expect(() => fromNodeSocket(new net.Socket().setEncoding('utf8'))).toThrow('must give bytes');
});
