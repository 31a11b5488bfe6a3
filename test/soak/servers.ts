// Loopback servers: HTTP/1.1 and HTTP/2, which answer by each job's script, and a TCP echo.
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { setImmediate as turn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { listenOnLoopback } from '../support/tcp-server.js';

/** What the server does with the requests that carry one `x-script` header. */
export interface Script {
  body: Uint8Array;
  headers?: Record<string, string>;
  /** One for each request in turn. Later requests are answered well. */
  acts: string[];
  /** Each request body that arrived as if whole. */
  uploads?: Uint8Array[];
}

/** The first byte of a connection that the echo server resets. */
export const RESET_MARK = 1;

function partOf({ body, headers }: Script, request) {
  if (headers?.etag && request.headers['if-none-match'] === headers.etag)
    return { status: 304, body: body.slice(0, 0) };
  const [range, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  if (!range) return { status: 200, body };
  const start = first ? Number(first) : Math.max(0, body.length - Number(last));
  if (start >= body.length) return { status: 416, body: body.slice(0, 0) };
  const end = Math.min(body.length, first && last ? Number(last) + 1 : Infinity);
  const contentRange = `bytes ${start}-${end - 1}/${body.length}`;
  return { status: 206, body: body.subarray(start, end), headers: { 'content-range': contentRange } };
}

export async function startServers() {
  const scripts = new Map<string, Script>();
  const busy = new Set();
  const connections = new Set<net.Socket>();
  const hold = (set, emitter) => set.add(emitter.on('error', () => {}).on('close', () => set.delete(emitter)));
  let droppedSessionCount = 0;

  async function answer(script: Script, act: string | undefined, request, response) {
    const reset = () => (request.stream ?? request.socket).destroy(new Error('Reset'));
    if (act === 'reset') return reset();
    if (act === 'silence') return;
    if (act === '503') return response.writeHead(503).end('Busy');
    if (act === 'redirect') return response.writeHead(307, { location: request.url }).end('Moved');
    if (act === 'goaway') request.stream?.session?.close();
    const part = partOf(script, request);
    const isZipped = act === 'gzip' && part.status === 200;
    const body = isZipped ? gzipSync(part.body, { level: 1 }) : part.body;
    response.writeHead(part.status, {
      ...script.headers,
      ...part.headers,
      ...(isZipped && { 'content-encoding': 'gzip' }),
      ...(act !== 'chunked' && part.status !== 304 && { 'content-length': body.length }),
    });
    if (body.length === 0) return response.end();
    response.write(body.subarray(0, body.length >> 1));
    await turn();
    if (act === 'drop' && request.stream) {
      droppedSessionCount++;
      request.stream.session?.destroy();
    } else if (act === 'cut' || act === 'drop') reset();
    else if (act !== 'stall') response.end(body.subarray(body.length >> 1));
  }

  function onRequest(request, response) {
    hold(busy, request.stream ?? response);
    const script = scripts.get(request.headers['x-script']);
    // The request of a job that has ended may still be on its way.
    if (!script) return response.writeHead(410).end();
    const act = script.acts.shift();
    const chunks = [];
    request.on('error', () => {}).on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      if (request.aborted || request.stream?.destroyed) return;
      script.uploads?.push(Buffer.concat(chunks));
      void answer(script, act, request, response);
    });
  }

  function onSocket(socket: net.Socket) {
    hold(busy, socket);
    socket.once('data', ([mark]) => mark === RESET_MARK && socket.resetAndDestroy()).pipe(socket);
  }

  // An idle connection that the server closed could fail a job that expects no failure.
  const servers = [
    http.createServer({ keepAliveTimeout: 0, requestTimeout: 0, headersTimeout: 0 }, onRequest),
    http2.createServer({ maxSessionMemory: 1000, settings: { maxConcurrentStreams: 4 } }, onRequest),
    net.createServer({ allowHalfOpen: true }, onSocket),
  ];
  for (const server of servers) server.on('connection', (socket) => hold(connections, socket));
  const [http1Port, http2Port, echoPort] = await Promise.all(servers.map((server) => listenOnLoopback(server)));

  return {
    http1: `http://127.0.0.1:${http1Port}`,
    http2: `http://127.0.0.1:${http2Port}`,
    echoPort,
    busyCount: () => busy.size,
    /** A dropped connection fails the other jobs on it too. */
    droppedSessionCount: () => droppedSessionCount,
    /** Gives `action` the headers that select `script`. */
    async following(script: Script, action: (headers: Record<string, string>) => Promise<unknown>) {
      const id = crypto.randomUUID();
      scripts.set(id, script);
      await action({ 'x-script': id }).finally(() => scripts.delete(id));
    },
    async close() {
      for (const socket of connections) socket.destroy();
      await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
    },
  };
}
