import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

export type Answer = { status: number; headers: Record<string, string>; body: Uint8Array };
type File = { length: number; subarray(start: number, end: number): Uint8Array };

/** Serves one file on loopback. `alter` may change each answer, or return true to take the response over. */
export async function serveRanges(file: File) {
  const server = createServer((request, response) => {
    const { range = '' } = request.headers;
    const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range) ?? ['', '0', ''];
    const size = site.file.length;
    const start = first ? Number(first) : Math.max(0, size - Number(last));
    const end = Math.min(size, first && last ? Number(last) + 1 : size, start + site.largestPart);
    const answer: Answer =
      start < size
        ? {
            status: 206,
            headers: { 'content-range': `bytes ${start}-${end - 1}/${size}` },
            body: site.file.subarray(start, end),
          }
        : { status: 416, headers: { 'content-range': `bytes */${size}` }, body: new Uint8Array(0) };
    Object.assign(answer.headers, site.headers);
    site.requests.push(`${request.method} ${range}`);
    if (site.alter(answer, request, response) === true) return;
    site.sentByteCount += answer.body.length;
    response.writeHead(answer.status, { ...answer.headers, 'content-length': answer.body.length }).end(answer.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const site = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/file`,
    file,
    headers: { etag: '"1"' } as Record<string, string>,
    largestPart: Infinity,
    alter: (() => {}) as (answer: Answer, request: IncomingMessage, response: ServerResponse) => unknown,
    requests: [] as string[],
    sentByteCount: 0,
    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
  return site;
}
