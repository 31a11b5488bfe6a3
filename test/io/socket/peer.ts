// The far end of every connection in the contract. The first line that it reads says what it is to do.
import type { Socket } from 'millrace';
import { firstDifference, noise } from '../../support/data.js';

export const LARGE_SIZE = 3_000_000;
/** More than the buffers of any transport hold. */
export const FLOOD_SIZE = 128 * 2 ** 20;
export const sleep = (millis: number) => new Promise((resolve) => setTimeout(resolve, millis));

/** Writes until the other side stops taking bytes, and gives how many it took. */
export async function flood(socket: Socket) {
  const block = new Uint8Array(2 ** 20);
  for (let byteCount = 0; byteCount < FLOOD_SIZE; byteCount += block.length) {
    socket.sink.buffer.adopt(block);
    const waiting = socket.sink.flush();
    if ((await Promise.race([waiting, sleep(100).then(() => 'stuck')])) === 'stuck') return { byteCount, waiting };
  }
  return { byteCount: FLOOD_SIZE, waiting: Promise.resolve() };
}

export function createPeer() {
  const outcomes = new Map<string, Promise<unknown>>();
  const sockets = new Map<string, Socket>();

  async function receive({ source }: Socket) {
    const bytes = await source.readByteArray();
    return firstDifference(bytes, noise(LARGE_SIZE)) < 0 ? 'complete' : `ended after ${bytes.length}`;
  }

  const commands: Record<string, (socket: Socket, name: string) => unknown> = {
    async echo(socket) {
      while ((await socket.source.read(socket.sink.buffer, Infinity)) !== -1) await socket.sink.flush();
      await socket.close();
    },
    receive,
    async endThenReceive(socket) {
      await socket.sink.writeUtf8('bye');
      await socket.sink.close();
      return receive(socket);
    },
    async sendThenReceive(socket) {
      await socket.sink.writeAll(noise(LARGE_SIZE));
      await socket.sink.close();
      return receive(socket);
    },
    /** Keeps talking while it reads slowly, so that a plain close of the other side would draw a reset. */
    async chatter(socket) {
      for (let size = 0; await socket.source.request(size); size += LARGE_SIZE / 10) {
        await socket.sink.writeUtf8('x'.repeat(2000));
        await socket.sink.flush();
        await sleep(5);
      }
      await socket.sink.close();
      return receive(socket);
    },
    async replyAndClose(socket) {
      await socket.sink.writeUtf8('bye');
      await socket.close();
    },
    stall() {},
    flood: async (socket) => (await flood(socket)).byteCount,
    // These two act on another connection.
    async reset(socket, name) {
      sockets.get(name)!.cancel();
      await socket.close();
    },
    async outcome(socket, name) {
      await socket.sink.writeUtf8(String(await outcomes.get(name)));
      await socket.close();
    },
  };

  const all = new Set<Socket>();
  async function serve(socket: Socket) {
    all.add(socket);
    const [command, name] = (await socket.source.readUtf8LineStrict()).split(' ');
    await socket.sink.writeUtf8('ready\n');
    await socket.sink.flush();
    const outcome = (async () => commands[command](socket, name))().catch((error) => `failed with ${error.code}`);
    if (command === 'reset' || command === 'outcome') return;
    sockets.set(name, socket);
    outcomes.set(name, outcome);
  }
  return {
    serve: (socket: Socket) => void serve(socket).catch(() => socket.cancel()),
    close: () => all.forEach((socket) => socket.cancel()),
  };
}
