import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import net from 'node:net';
import { promisify } from 'node:util';
import { fromNodeSocket } from 'millrace/node';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startSocksProxy } from '../../examples/recipes/socks5-proxy.js';
import { firstDifference, noise } from '../support/data.js';
import { listenOnLoopback } from '../support/tcp-server.js';

const BODY = noise(2_000_000);
const proxy = await startSocksProxy();
const { address, port: proxyPort } = proxy.address() as net.AddressInfo;
afterAll(() => void proxy.close());

function listen(server: net.Server, host?: string) {
  onTestFinished(() => void server.close());
  return listenOnLoopback(server, host);
}

async function curl(url: string) {
  const parameters = ['-q', '-sSg', '--noproxy', '', '--proxy', `socks5h://127.0.0.1:${proxyPort}`, url];
  return (await promisify(execFile)('curl', parameters, { encoding: 'buffer', maxBuffer: 2 * BODY.length })).stdout;
}

function send(...bytes: number[]) {
  const socket = fromNodeSocket(net.connect(proxyPort, '127.0.0.1'));
  onTestFinished(() => socket.cancel());
  socket.sink.buffer.write(Uint8Array.from(bytes));
  void socket.sink.flush();
  return socket;
}

const GREETING = [5, 1, 0];
const request = (port: number, command = 1) => [...GREETING, 5, command, 0, 1, 127, 0, 0, 1, port >> 8, port & 255];
const answer = (code: number) => [5, 0, 5, code, 0, 1, 0, 0, 0, 0, 0, 0];
const answerTo = async (bytes: number[]) => [...(await send(...bytes).source.readByteArray())];

test('it listens on loopback only', () => expect(address).toBe('127.0.0.1'));

test.for([
  ['127.0.0.1', '127.0.0.1'],
  ['localhost', 'localhost'],
  // IPv4's loopback as an IPv6 address, since many containers have no ::1.
  ['[::ffff:127.0.0.1]', '127.0.0.1'],
])('curl fetches from %s through it', async ([name, host]) => {
  const server = createServer((_, response) => response.end(BODY));
  const port = await listen(server, host);
  const proxied = once(proxy, 'connection');
  expect(firstDifference(await curl(`http://${name}:${port}/`), BODY)).toBe(-1);
  await proxied;
});

test('a half-close is carried through, with the bytes sent ahead of the reply', async () => {
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    let text = '';
    socket.on('data', (chunk) => (text += chunk)).on('end', () => socket.end(text.toUpperCase()));
  });
  const { source, sink } = send(...request(await listen(server)), ...Buffer.from('early'));
  await sink.close();
  expect([...(await source.readByteArray(12))]).toEqual(answer(0));
  expect(await source.readUtf8()).toBe('EARLY');
});

test('a reset is carried through', async () => {
  const server = net.createServer((socket) => socket.on('data', () => socket.resetAndDestroy()));
  const { source } = send(...request(await listen(server)), 1);
  await expect(source.readByteArray()).rejects.toMatchObject({ code: 'IO' });
});

test('each refusal has its reply', async () => {
  const server = net.createServer();
  const closedPort = await listenOnLoopback(server);
  await once(server.close(), 'close');
  expect(await answerTo([5, 1, 2])).toEqual([5, 0xff]);
  expect(await answerTo(request(closedPort))).toEqual(answer(5));
  expect(await answerTo(request(closedPort, 2))).toEqual(answer(7));
  expect(await answerTo([...GREETING, 5, 1, 0, 9])).toEqual(answer(8));
  expect(await answerTo([...GREETING, 5, 1, 0, 3, 0, closedPort >> 8, closedPort & 255])).toEqual(answer(1));
  await expect(answerTo([4, 1])).rejects.toMatchObject({ code: 'IO' });
});
