import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

export interface Received {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Whether the response has ended, or its connection has closed. */
  isClosed: boolean;
}

export type Handler = (request: Received, response: ServerResponse, index: number) => unknown;

/** A loopback server for one test. `handler` runs once the whole body of a request has arrived. */
export async function serve(handler: Handler) {
  const requests: Received[] = [];
  const server = await serveRaw((incoming, response) => {
    const chunks: Buffer[] = [];
    incoming.on('data', (chunk) => chunks.push(chunk));
    incoming.on('end', () => {
      const { method = '', url: path = '', headers } = incoming;
      const request = { method, path, headers, body: Buffer.concat(chunks), isClosed: false };
      response.on('close', () => (request.isClosed = true));
      handler(request, response, requests.push(request) - 1);
    });
  });
  return { ...server, requests };
}

/** A loopback server for one test, whose handler reads the request itself. `url` has no trailing slash. */
export async function serveRaw(handler: (request: IncomingMessage, response: ServerResponse) => unknown) {
  const server = createServer(handler);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}
