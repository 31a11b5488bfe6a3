import { once } from 'node:events';
import { connect, createServer, type Server } from 'node:net';
import type { BufferedSource, Socket } from 'millrace';
import { fromNodeSocket } from 'millrace/node';

// RFC 1928.
const [VERSION, CONNECT] = [5, 1];
const [NO_AUTHENTICATION, NO_ACCEPTABLE_METHOD] = [0, 0xff];
const [IPV4, NAME, IPV6] = [1, 3, 4];
const [SUCCEEDED, GENERAL_FAILURE, UNSUPPORTED_COMMAND, UNSUPPORTED_ADDRESS] = [0, 1, 7, 8];
const FAILURES: Record<string, number> = { ENETUNREACH: 3, EHOSTUNREACH: 4, ENOTFOUND: 4, ECONNREFUSED: 5 };
const HANDSHAKE_MILLIS = 10_000;

/** A SOCKS5 proxy. It asks for no password, so it listens on loopback only. */
export async function startSocksProxy(port = 0): Promise<Server> {
  const server = createServer((connection) => {
    const client = fromNodeSocket(connection);
    serve(client).catch((error) => client.cancel(error));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return server;
}

async function serve(client: Socket): Promise<void> {
  const { source, sink } = client;
  const limit = { signal: AbortSignal.timeout(HANDSHAKE_MILLIS) };
  const send = (...bytes: number[]) => sink.write(Uint8Array.of(VERSION, ...bytes)).then(() => sink.flush());
  const reply = (code: number) => send(code, 0, IPV4, 0, 0, 0, 0, 0, 0);
  const refuse = (code: number) => reply(code).then(() => client.close());

  if ((await source.readUByte(limit)) !== VERSION) throw new Error('Not SOCKS5');
  const methods = await source.readByteArray(await source.readUByte(limit), limit);
  if (!methods.includes(NO_AUTHENTICATION)) return send(NO_ACCEPTABLE_METHOD).then(() => client.close());
  await send(NO_AUTHENTICATION);

  const [version, command, , addressType] = await source.readByteArray(4, limit);
  const host = await readHost(source, addressType, limit);
  if (host === undefined) return refuse(UNSUPPORTED_ADDRESS);
  const port = await source.readUShort(limit);
  if (version !== VERSION || host === '') return refuse(GENERAL_FAILURE);
  if (command !== CONNECT) return refuse(UNSUPPORTED_COMMAND);

  const connection = connect({ host, port });
  const target = fromNodeSocket(connection);
  try {
    await once(connection, 'connect', limit);
  } catch (error) {
    target.cancel(error);
    return refuse(FAILURES[(error as { code: string }).code] ?? GENERAL_FAILURE);
  }
  try {
    await reply(SUCCEEDED);
    await Promise.all([relay(client, target), relay(target, client)]);
  } finally {
    // This resets a connection that broke off, and does nothing to one that both relays have closed.
    target.cancel();
  }
}

async function readHost(source: BufferedSource, type: number, limit: { signal: AbortSignal }) {
  if (type === IPV4) return (await source.readByteArray(4, limit)).join('.');
  if (type === IPV6) return (await source.readByteString(16, limit)).hex().match(/..../g)!.join(':');
  return type === NAME ? source.readUtf8(await source.readUByte(limit), limit) : undefined;
}

/** Passes bytes on as they come, and then their end. The other direction stays open. */
async function relay(from: Socket, to: Socket): Promise<void> {
  while ((await from.source.read(to.sink.buffer, Infinity)) !== -1) await to.sink.flush();
  await Promise.all([from.source.close(), to.sink.close()]);
}
