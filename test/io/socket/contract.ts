// What every Socket must do. It needs no test framework, so that it also runs inside workerd.
import { MillraceError, type Socket, type WaitOptions } from 'millrace';
import { firstDifference, noise, randomNumbers } from '../../support/data.js';
import { flood, FLOOD_SIZE, LARGE_SIZE, sleep } from './peer.js';

/** Opens a connection to a peer from `createPeer`. */
export type Connect = (options?: WaitOptions) => Socket;

function same(actual: unknown, expected: unknown) {
  if (actual !== expected) throw new Error(`Expected ${String(expected)}, got ${String(actual)}`);
}

const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => Promise.reject(new Error('Expected a failure')),
    (error) => error,
  );

async function expectReset(work: Promise<unknown>) {
  const error = await failureOf(work);
  same(error instanceof MillraceError && error.code, 'IO');
  same(error.cause instanceof Error, true);
}

let connectionCount = 0;

function createDialer(connect: Connect) {
  const sockets: Socket[] = [];
  async function start(line: string, options?: WaitOptions) {
    const socket = connect(options);
    sockets.push(socket);
    await socket.sink.writeUtf8(`${line}\n`);
    await socket.sink.flush();
    same(await socket.source.readUtf8LineStrict(), 'ready');
    return socket;
  }
  async function dial(command: string, options?: WaitOptions) {
    const name = ++connectionCount;
    const socket = await start(`${command} ${name}`, options);
    const ask = async (request: string) => (await start(`${request} ${name}`)).source.readUtf8();
    return { socket, source: socket.source, sink: socket.sink, ask };
  }
  return { dial, close: () => sockets.forEach((socket) => socket.cancel()) };
}

/** Workers neither send a reset nor tell one from an end. */
type Case = (dial: ReturnType<typeof createDialer>['dial'], platform: { canReset: boolean }) => Promise<void>;

const REASON = new Error('Enough');

export const CASES: Record<string, Case> = {
  async 'a flush reaches the peer, turn after turn'(dial) {
    const { socket, source, sink } = await dial('echo');
    for (let turn = 0; turn < 20; turn++) {
      await sink.writeInt(turn);
      await sink.flush();
      same(await source.readInt(), turn);
    }
    await socket.close();
    await socket.close();
    same((await failureOf(source.readByte())).code, 'CLOSED');
    same((await failureOf(sink.writeByte(1))).code, 'CLOSED');
  },

  async 'any mix of copied and adopted writes comes back whole, after the sink is closed'(dial) {
    const { source, sink } = await dial('echo');
    const bytes = noise(LARGE_SIZE);
    const echoed = source.readByteArray();
    const next = randomNumbers(8);
    for (let offset = 0; offset < bytes.length;) {
      const piece = bytes.subarray(offset, (offset += 1 + (next() % 2 ** (next() % 19))));
      if (next() % 2) sink.buffer.adopt(piece);
      else await sink.write(piece);
      if (next() % 4 === 0) await sink.flush();
    }
    await sink.close();
    same(firstDifference(await echoed, bytes), -1);
  },

  async 'the sink stays open after the peer has ended'(dial) {
    const { socket, source, sink, ask } = await dial('endThenReceive');
    same(await source.readUtf8(), 'bye');
    await sleep(20);
    await sink.write(noise(LARGE_SIZE));
    await socket.close();
    same(await ask('outcome'), 'complete');
  },

  async 'closing the source fails its read, holds up no peer, and leaves the sink open'(dial) {
    const { source, sink, ask } = await dial('sendThenReceive');
    const reading = failureOf(source.require(2 * LARGE_SIZE));
    await source.close();
    same((await reading).code, 'CLOSED');
    await sink.write(noise(LARGE_SIZE));
    await sink.close();
    same(await ask('outcome'), 'complete');
  },

  async 'a peer that has closed is read to its end, and the socket closes cleanly'(dial) {
    const { socket, source } = await dial('replyAndClose');
    await sleep(20);
    same(await source.readUtf8(), 'bye');
    await socket.close();
  },

  async 'close loses no written byte, though the peer is still talking'(dial) {
    const { socket, sink, ask } = await dial('chatter');
    void sink.write(noise(LARGE_SIZE));
    await sleep(10);
    await socket.close();
    same(await ask('outcome'), 'complete');
  },

  async 'a peer cannot send without bound while nobody reads'(dial) {
    const { ask } = await dial('flood');
    same(Number(await ask('outcome')) < FLOOD_SIZE, true);
  },

  async 'writes wait for a peer that does not read, and cancel fails them and the reads'(dial) {
    const { socket, source, sink } = await dial('stall');
    const reading = failureOf(source.readByte());
    const { waiting } = await flood(socket);
    socket.cancel(REASON);
    for (const work of [waiting, sink.writeByte(1), source.readByte()]) same(await failureOf(work), REASON);
    same(await reading, REASON);
    await socket.close();
  },

  async 'a cancel, an abort and a signal fail a read, and are no clean end to the peer'(dial, { canReset }) {
    for (const way of ['cancel', 'abort', 'signal']) {
      const controller = new AbortController();
      const { socket, source, sink, ask } = await dial('receive', { signal: controller.signal });
      await sink.writeUtf8('half');
      await sink.flush();
      const reading = failureOf(source.readByte());
      if (way === 'cancel') socket.cancel(REASON);
      else if (way === 'abort') await sink.abort(REASON);
      else controller.abort(REASON);
      same(await reading, REASON);
      same(await ask('outcome'), canReset ? 'failed with IO' : 'ended after 4');
    }
  },

  async 'a reset fails the read and the write that wait'(dial, { canReset }) {
    const { socket, source, ask } = await dial('stall');
    const { waiting } = await flood(socket);
    const reading = canReset ? expectReset(source.readByte()) : failureOf(source.readByte());
    await Promise.all([reading, expectReset(waiting), ask('reset')]);
  },

  async 'a reset that nobody waits for is kept for the next read'(dial, { canReset }) {
    const { source, sink, ask } = await dial('stall');
    await ask('reset');
    await sleep(20);
    if (!canReset) return same(await source.exhausted(), true);
    await expectReset(source.readByte());
    await expectReset(sink.flush());
  },

  async 'a read that times out cancels the socket'(dial) {
    const { source, sink } = await dial('stall');
    same((await failureOf(source.readByte({ timeoutMillis: 10 }))).code, 'TIMEOUT');
    same((await failureOf(sink.flush())).code, 'TIMEOUT');
  },

  async 'the socket’s own timeout ends a write that is stuck'(dial) {
    const { socket, source } = await dial('stall', { timeoutMillis: 400 });
    same((await failureOf(flood(socket).then(({ waiting }) => waiting))).code, 'TIMEOUT');
    same((await failureOf(source.readByte())).code, 'TIMEOUT');
  },
};

/** Runs one case, and leaves no connection open. */
export async function runCase(name: string, connect: Connect, platform = { canReset: true }) {
  const { dial, close } = createDialer(connect);
  try {
    await CASES[name](dial, platform);
  } finally {
    close();
  }
}
