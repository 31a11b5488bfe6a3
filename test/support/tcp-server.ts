import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';

/** Starts `server` on a free port of loopback, and gives the port. */
export async function listenOnLoopback(server: Server, host = '127.0.0.1') {
  await once(server.listen(0, host), 'listening');
  return (server.address() as AddressInfo).port;
}
