import { createServer } from 'node:net';
// By path, since Playwright would follow the project's `paths` into src/, which needs a build.
import { fromNodeSocket } from '../dist/default/node/index.js';
import { createPeer } from '../test/io/socket/peer.js';
import { listenOnLoopback } from '../test/support/tcp-server.js';
import { expect, test } from './support/fixtures.js';
import { startWorker } from './support/workerd.js';

test('a socket from Workers’ connect() keeps the contract', async () => {
  const peer = createPeer();
  const server = createServer((socket) => peer.serve(fromNodeSocket(socket) as never));
  const port = await listenOnLoopback(server);
  const worker = await startWorker(new URL('pages/socket-worker.ts', import.meta.url));
  const state = async () => (await fetch(worker.url)).json();
  try {
    const { names } = await state();
    expect(names.length).toBeGreaterThan(10);
    for (const name of names) {
      const init = { method: 'POST', body: JSON.stringify({ name, port }), signal: AbortSignal.timeout(8000) };
      expect.soft(await fetch(worker.url, init).then((response) => response.text(), String), name).toBe('passed');
    }
    expect((await state()).unhandled).toEqual([]);
  } finally {
    peer.close();
    server.close();
    await worker.close();
  }
});
