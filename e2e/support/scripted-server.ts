// Loopback servers that answer as a case tells them to, and tell it what they saw. e2e/pages/http/support.ts is the client.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { pattern } from '../../test/fs/contract/support.js';
import type { Answer, Origins, Seen } from '../pages/http/support.js';

type Script = { answers: Answer[]; seen: Seen[]; preflightCount: number; held: (() => void)[]; isReleased: boolean };

const LONGEST_ECHO = 4096;
const NOISE = pattern(2 ** 20);

function pour(seen: Seen, response: ServerResponse, floodSize: number) {
  if (seen.sentByteCount >= floodSize) return;
  seen.sentByteCount += NOISE.length;
  response.write(NOISE, (error) => error || seen.isClosed || pour(seen, response, floodSize));
}

function answerWith(answer: Answer, seen: Seen, response: ServerResponse) {
  if (answer.fault === 'reset') return void response.socket?.resetAndDestroy();
  if (answer.fault === 'silence') return;
  if (answer.floodSize) return pour(seen, response.writeHead(200, answer.headers), answer.floodSize);
  let { status = 200 } = answer;
  const headers = { ...answer.headers };
  let body = answer.byteCount ? pattern(answer.byteCount, answer.seed) : Buffer.from(answer.text ?? '');
  if (answer.gzip) [body, headers['content-encoding']] = [gzipSync(body), 'gzip'];
  const start = /^bytes=(\d+)-$/.exec(seen.headers.range ?? '')?.[1];
  if (answer.ranges && start) {
    headers['content-range'] = `bytes ${start}-${body.length - 1}/${body.length}`;
    [status, body] = [206, body.subarray(Number(start))];
  }
  if (!answer.chunked && status !== 204 && status !== 304) headers['content-length'] = String(body.length);
  response.writeHead(status, headers);
  if (!answer.fault) response.end(body);
  else response.write(body.subarray(0, body.length >> 1), () => answer.fault === 'cut' && response.socket?.end());
}

/** Starts the three origins. `home` also serves what `siteUrl` does, so that a page can be of that origin. */
export async function serveScripts(siteUrl: string) {
  const scripts: Script[] = [];

  async function play(script: Script, request: IncomingMessage, response: ServerResponse) {
    if (request.method === 'OPTIONS') {
      script.preflightCount++;
      response.setHeader('access-control-allow-methods', request.headers['access-control-request-method'] ?? '');
      response.setHeader('access-control-allow-headers', request.headers['access-control-request-headers'] ?? '');
      return void response.writeHead(204, { 'access-control-max-age': '0' }).end();
    }
    const body = await buffer(request);
    const seen: Seen = {
      method: request.method!,
      search: new URL(request.url!, siteUrl).search,
      headers: request.headers as Seen['headers'],
      byteCount: body.length,
      sha256: createHash('sha256').update(body).digest('hex'),
      text: body.toString('utf8', 0, LONGEST_ECHO),
      sentByteCount: 0,
      isClosed: false,
    };
    response.on('close', () => (seen.isClosed = true));
    const answer = script.answers[Math.min(script.seen.push(seen), script.answers.length) - 1];
    if (answer.held && !script.isReleased) await new Promise<void>((resolve) => script.held.push(resolve));
    answerWith(answer, seen, response);
  }

  async function handle(request: IncomingMessage, response: ServerResponse) {
    const [, action, id] = request.url!.split(/[/?]/);
    const script = scripts[Number(id)];
    response.setHeader('access-control-allow-origin', '*');
    if (action === 'play') {
      // A browser sends a request again by itself when a connection that it reused is reset.
      response.setHeader('connection', 'close');
      return play(script, request, response);
    }
    if (action === 'script') {
      const answers = JSON.parse(String(await buffer(request)));
      const count = scripts.push({ answers, seen: [], preflightCount: 0, held: [], isReleased: false });
      return void response.end(String(count - 1));
    }
    if (action === 'release') {
      script.isReleased = true;
      for (const resume of script.held) resume();
    }
    if (action === 'release' || action === 'log') return void response.end(JSON.stringify(script));
    const file = await fetch(siteUrl + request.url!.slice(1));
    response.writeHead(file.status, { 'content-type': file.headers.get('content-type') ?? 'text/plain' });
    response.end(new Uint8Array(await file.arrayBuffer()));
  }

  const servers = [0, 1, 2].map(() =>
    createServer((request, response) => void handle(request, response).catch(() => response.destroy())),
  );
  await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  const [home, away, control] = servers.map((server) => `http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  return {
    origins: { home, away, control } satisfies Origins,
    close() {
      for (const server of servers) server.close().closeAllConnections();
    },
  };
}
