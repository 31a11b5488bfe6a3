import net from 'node:net';
import tls from 'node:tls';
import { Buffer, pool, socketPair, toSocket } from 'millrace';
import { fromNodeSocket } from 'millrace/node';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { segmentsOf } from '../../../src/buffer/byte-queue.js';
import { makeCertificates } from '../../support/certificates.js';
import { listenOnLoopback } from '../../support/tcp-server.js';
import { CASES, type Connect, runCase } from './contract.js';
import { createPeer } from './peer.js';

const peer = createPeer();
const servers: net.Server[] = [];
const host = '127.0.0.1';
const serve = (socket: net.Socket) => peer.serve(fromNodeSocket(socket));
const listen = (server: net.Server) => (servers.push(server), listenOnLoopback(server));
afterAll(() => {
  peer.close();
  for (const server of servers) server.close();
});

const TRANSPORTS: Record<string, () => Connect | Promise<Connect>> = {
  'a pair': () => (options) => {
    const [near, far] = socketPair(options);
    peer.serve(far);
    return near;
  },
  'web streams': () => (options) => {
    const [up, down] = [new TransformStream(), new TransformStream()];
    peer.serve(toSocket({ readable: up.readable, writable: down.writable }));
    return toSocket({ readable: down.readable, writable: up.writable }, options);
  },
  async TCP() {
    const port = await listen(net.createServer(serve));
    return (options) => fromNodeSocket(net.connect({ host, port }), options);
  },
  async TLS() {
    const { ca, cert, key } = await makeCertificates();
    const port = await listen(tls.createServer({ cert, key }, serve));
    return (options) => fromNodeSocket(tls.connect({ host, port, ca }), options);
  },
};

describe.each(Object.keys(TRANSPORTS))('over %s', (transport) => {
  let connect: Connect;
  beforeAll(async () => void (connect = await TRANSPORTS[transport]()));
  // A pair's options reach its far end too, so that end reports the signal's reason, not a reset.
  const connectNear: Connect = ({ signal, ...limits } = {}) => {
    const socket = connect(limits);
    signal?.addEventListener('abort', () => socket.cancel(signal.reason));
    return socket;
  };
  test.each(Object.keys(CASES))('%s', (name) => runCase(name, transport === 'a pair' ? connectNear : connect));
});

describe('socketPair', () => {
  test('a signal cancels both sockets with its reason, and their bytes return to the pool', async () => {
    const { used } = pool.stats();
    const controller = new AbortController();
    const sockets = socketPair({ signal: controller.signal, maxBufferSize: 10 });
    const waits = sockets.flatMap(({ source, sink }) => [source.require(1e6), sink.write(new Uint8Array(100_000))]);
    controller.abort('stop');
    expect(await Promise.allSettled(waits)).toEqual(Array(4).fill({ status: 'rejected', reason: 'stop' }));
    await vi.waitFor(() => expect(pool.stats().used).toBeLessThanOrEqual(used));
  });

  test('a write to a closed peer fails, and what that peer sent can still be read', async () => {
    const [near, far] = socketPair();
    await far.sink.writeUtf8('sorry');
    await far.close();
    await expect(near.sink.write(new Uint8Array(100_000))).rejects.toMatchObject({ code: 'IO' });
    expect(await near.source.readUtf8()).toBe('sorry');
  });

  test('bad options are refused', () => {
    expect(() => socketPair({ maxBufferSize: 0 })).toThrow(RangeError);
    expect(() => socketPair({ timeoutMillis: 0 })).toThrow(RangeError);
  });
});

describe('toSocket', () => {
  const idle = () => ({ readable: new ReadableStream(), writable: new WritableStream(), close: vi.fn() });

  test('calls close once, when both directions are closed', async () => {
    const streams = idle();
    const socket = toSocket(streams);
    await socket.sink.writeUtf8('x');
    await socket.sink.close();
    expect(streams.close).not.toHaveBeenCalled();
    await socket.source.close();
    socket.cancel();
    expect(streams.close).toHaveBeenCalledOnce();
  });

  test('a signal that has already aborted frees the connection', async () => {
    const streams = idle();
    await expect(toSocket(streams, { signal: AbortSignal.abort('stop') }).source.readByte()).rejects.toBe('stop');
    expect(streams.close).toHaveBeenCalledOnce();
  });

  test('a readable that fails with nobody reading fails a stuck write', async () => {
    const cause = new Error('Lost');
    const readable = new ReadableStream({ start: (controller) => void setTimeout(() => controller.error(cause)) });
    const { sink } = toSocket({ readable, writable: new WritableStream({ write: () => new Promise(() => {}) }) });
    await expect(sink.write(new Uint8Array(100_000))).rejects.toMatchObject({ code: 'IO', cause });
  });

  test('adopts incoming chunks', async () => {
    const chunk = new Uint8Array(5000);
    const { source } = toSocket({ ...idle(), readable: new ReadableStream({ start: (to) => to.enqueue(chunk) }) });
    const buffer = new Buffer();
    await source.read(buffer, Infinity);
    expect(segmentsOf(buffer).head!.bytes).toBe(chunk);
  });

  test('refuses bad arguments before it locks anything', () => {
    const { readable, writable } = idle();
    expect(() => toSocket({ readable } as never)).toThrow('writable must be a WritableStream');
    expect(() => toSocket({ readable, writable }, { timeoutMillis: -1 })).toThrow(RangeError);
    writable.getWriter();
    expect(() => toSocket({ readable, writable })).toThrow('must not be locked');
    expect(readable.locked).toBe(false);
  });
});
