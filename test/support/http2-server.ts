import { once } from 'node:events';
import * as http2 from 'node:http2';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { Http2Transport } from 'millrace/node';
import { onTestFinished, vi } from 'vitest';
import { makeCertificates } from './certificates.js';

export const certificates = await makeCertificates();

export interface Exchange {
  stream: http2.ServerHttp2Stream;
  session: http2.ServerHttp2Session;
  headers: http2.IncomingHttpHeaders;
  path: string;
  /** The place of the request among all that the server got, and of its connection. */
  index: number;
  sessionIndex: number;
}

export type Scheme = 'http' | 'https';

/** A failure of the network is a TypeError, as in fetch. */
export const NETWORK_ERROR = { name: 'TypeError', code: 'IO' };

const ignore = () => {};

/** Waits until `assertion` passes, however busy the machine is. */
export const eventually = (assertion: () => unknown) => vi.waitFor(assertion, { interval: 5, timeout: 10_000 });

/** A transport for one test. It trusts the servers here, and speaks HTTP/2 in the clear. */
export function newTransport(options: ConstructorParameters<typeof Http2Transport>[0] = {}) {
  const transport = new Http2Transport({ ca: certificates.ca, priorKnowledge: true, ...options });
  onTestFinished(() => void transport.close());
  return transport;
}

/** Listens on loopback for one test. `sockets` holds every connection that was accepted. */
export async function listen(server: Server, scheme: Scheme) {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', ignore)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address() as AddressInfo;
  return { url: `${scheme}://127.0.0.1:${port}`, port, scheme, sockets };
}

/** Node's HTTP/2 server, for one test. `handler` runs as soon as the headers of a request have arrived. */
export async function serveHttp2(
  handler: (exchange: Exchange) => unknown,
  { scheme = 'https', ...options }: http2.SecureServerOptions & { scheme?: Scheme } = {},
) {
  const { key, cert } = certificates;
  const server = scheme === 'http' ? http2.createServer(options) : http2.createSecureServer({ key, cert, ...options });
  const sessions: http2.ServerHttp2Session[] = [];
  const requests: Exchange[] = [];
  server.on('session', (session) => {
    const sessionIndex = sessions.push(session.on('error', ignore)) - 1;
    session.on('stream', (stream, headers) => {
      const exchange = { stream, session, headers, path: headers[':path'], index: requests.length, sessionIndex };
      requests.push(exchange);
      stream.on('error', ignore);
      handler(exchange);
    });
  });
  return { ...(await listen(server, scheme)), server, sessions, requests };
}

/** Sends a whole response. */
export function reply(stream: http2.ServerHttp2Stream, body: string | Uint8Array = '', headers = {}) {
  stream.respond(headers);
  stream.end(body);
}

/** Answers with the request's path. */
export const echoPath = ({ stream, path }: Exchange) => reply(stream, path);

/** Answers with the request's body, once all of it has come. */
export function echoBody({ stream }: Exchange) {
  const chunks: Buffer[] = [];
  stream.on('data', (chunk: Buffer) => chunks.push(chunk));
  stream.on('end', () => stream.closed || reply(stream, Buffer.concat(chunks)));
}

/** Resets a stream. Node's `close(code)` would first end the body as if it were whole. */
export const reset = (stream: http2.ServerHttp2Stream) => stream.destroy(new Error('Reset'));

/** The body of a response that is on its way. */
export const textOf = async (response: Promise<Response>) => (await response).text();

/** A TCP relay to a server, which can fail the connections that it has. Later ones work. */
export async function relayTo({ port, scheme }: { port: number; scheme: Scheme }) {
  const pairs: Socket[][] = [];
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', ignore);
    near.on('close', () => far.destroy());
    near.pipe(far).pipe(near);
    pairs.push([near, far]);
  });
  return {
    ...(await listen(server, scheme)),
    /** Drops all bytes and closes nothing, like a peer that lost its power. */
    silence: () => pairs.flat().forEach((socket) => socket.unpipe().resume()),
    /** Drops only what the client sends. */
    deafen: () => pairs.forEach(([near]) => near.unpipe().resume()),
    end: () => pairs.forEach(([near, far]) => (far.unpipe(), near.end())),
    reset: () => pairs.forEach(([near]) => near.resetAndDestroy()),
  };
}
