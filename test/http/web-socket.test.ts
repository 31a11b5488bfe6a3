import fc from 'fast-check';
import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { connectWebSocket, HttpClient } from 'millrace/http';
import { cases, logOf, record } from '../../e2e/pages/web-socket-cases.js';
import { serveWebSockets } from '../support/web-socket-server.js';

const MIB = 1024 * 1024;
const server = await serveWebSockets();
const client = new HttpClient({ baseUrl: server.url, WebSocket });
afterAll(() => server.close());
afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

/** A client that shows the `ws` objects it makes. */
function spyingClient() {
  const made = [];
  class Spy extends WebSocket {
    constructor(url, protocols) {
      made.push(super(url, protocols));
    }
  }
  return { made, client: client.with({ WebSocket: Spy }) };
}

test.each(Object.entries(cases))('%s', (_, one) => one(client, randomUUID(), true));

test('a runtime without WebSocket says what to pass', () => {
  vi.stubGlobal('WebSocket', undefined);
  expect(() => new HttpClient().newWebSocket(server.url, {})).toThrow(
    expect.objectContaining({ code: 'UNSUPPORTED', message: expect.stringContaining('"ws"') }),
  );
});

test('errors that have no callback to go to are logged', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const error = new Error('From onClosing');
  const { ended } = record(client, 'send?size=0', {}, { onClosing: () => Promise.reject(error) });
  expect(await ended).toEqual([1000, 'done']);
  client.newWebSocket('refuse', {});
  await vi.waitFor(() => expect(logged.mock.calls).toEqual([[error], [expect.objectContaining({ code: 'IO' })]]));
});

test('the queue counts what the network has not taken, and all that it accepted arrives', async () => {
  const { webSocket, opened, ended } = record(client, 'deaf?id=full');
  await opened;
  let count = 0;
  while (count < 100 && webSocket.send(new Uint8Array(MIB))) count++;
  expect(webSocket.queueSize).toBeGreaterThan(15 * MIB);
  expect(webSocket.queueSize).toBeLessThan(17 * MIB);
  server.peers.get('full').resume();
  expect((await ended)[0]).toBe(4413);
  expect((await logOf(client, 'full'))[0]).toEqual(Array(count).fill(MIB));
});

test('any run of calls ends in one last callback, and a clean close loses nothing', async () => {
  const step = fc.oneof({ weight: 4, arbitrary: fc.nat(70_000) }, fc.constantFrom('close', 'cancel', 'wait', 'wait'));
  const property = fc.asyncProperty(fc.array(step), async (steps) => {
    const id = randomUUID();
    const { webSocket, names, opened, ended } = record(client, `sink?id=${id}`);
    const accepted = [];
    let isOpen = true;
    for (const step of [...steps, 'close']) {
      if (step === 'wait') await Promise.race([opened, ended]);
      else if (typeof step === 'number') expect(webSocket.send(new Uint8Array(step))).toBe(isOpen);
      else webSocket[step]();
      if (typeof step === 'number' && isOpen) accepted.push(step);
      isOpen &&= step !== 'close' && step !== 'cancel';
    }
    await ended;
    if (!steps.includes('cancel')) expect(await logOf(client, id)).toEqual([accepted, 1000, '']);
    const last = steps.includes('cancel') ? ['onFailure'] : ['onClosing', 'onClosed'];
    expect(names.filter((name) => name !== 'onOpen')).toEqual(last);
  });
  await fc.assert(property, { seed: 8, numRuns: 40 });
});

test('writes to a Socket wait for the peer', async () => {
  const { client, made } = spyingClient();
  const socket = await connectWebSocket(client, 'deaf?id=slow');
  let isSent = false;
  const sending = socket.sink
    .write(new Uint8Array(32 * MIB))
    .then(() => socket.close())
    .then(() => (isSent = true));
  await vi.waitFor(() => expect(made[0].bufferedAmount).toBeGreaterThan(MIB));
  expect([isSent, made[0].bufferedAmount < 2 * MIB]).toEqual([false, true]);
  server.peers.get('slow').resume();
  await sending;
  const [sizes, code] = await logOf(client, 'slow');
  expect([sizes.reduce((sum, size) => sum + size), code]).toEqual([32 * MIB, 1000]);
});

test('a Socket that nobody reads pauses, and can still close', async () => {
  const { client, made } = spyingClient();
  const socket = await connectWebSocket(client, `send?size=${4 * MIB}&id=unread`);
  await vi.waitFor(() => expect(made[0].isPaused).toBe(true));
  await socket.close();
  expect((await logOf(client, 'unread'))[1]).toBe(1000);
});

test('cancelling a Socket fails a waiting read, and resets the connection', async () => {
  const socket = await connectWebSocket(client, 'sink?id=cancelled');
  const reading = socket.source.readByte();
  socket.cancel();
  await expect(reading).rejects.toMatchObject({ code: 'CLOSED' });
  expect((await logOf(client, 'cancelled'))[1]).toBe(1006);
});
