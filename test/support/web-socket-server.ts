import { once } from 'node:events';
import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';
import { pattern } from '../fs/contract/support.js';

/**
 * A real `ws` server on loopback. The path says what it does. `/log?id=…` sends, once the connection that had that
 * `id` has closed, what came over it.
 */
export async function serveWebSockets() {
  const logs = new Map();
  const peers = new Map();
  const sockets = new Set();
  const server = createServer();
  const webSockets = new WebSocketServer({ noServer: true, handleProtocols: (offered) => [...offered].at(-1) });
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  server.on('upgrade', (request, socket, head) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    const { id, size, code } = Object.fromEntries(searchParams);
    // Without `Connection: close`, workerd would send its next handshake on this dying connection.
    if (pathname === '/refuse')
      return socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\nContent-Length: 0\r\n\r\n');
    if (pathname === '/hang') return undefined;
    return webSockets.handleUpgrade(request, socket, head, async (peer) => {
      peer.on('error', () => {});
      if (pathname === '/log') return peer.send(JSON.stringify(await logs.get(id)));
      const sizes = [];
      peers.set(id, peer);
      logs.set(id, new Promise((resolve) => peer.on('close', (code, reason) => resolve([sizes, code, `${reason}`]))));
      peer.on('message', (data, binary) => {
        sizes.push(data.length);
        if (pathname === '/echo') peer.send(data, { binary });
        if (pathname === '/drop') peer.terminate();
      });
      if (pathname === '/deaf') peer.pause();
      if (pathname === '/text') peer.send('text');
      if (pathname === '/send') {
        const bytes = pattern(Number(size));
        for (let start = 0; start < bytes.length; start += 50_000) peer.send(bytes.subarray(start, start + 50_000));
        peer.close(Number(code ?? 1000), 'done');
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    peers,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
