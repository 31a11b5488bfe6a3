import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import { FakeFileSystem, type FileSystem } from 'millrace/fs';
import { HttpCache, HttpClient } from 'millrace/http';

export const FRESH = { 'cache-control': 'max-age=1000' };
export const MEBIBYTE = 2 ** 20;

/** A loopback server for one test. */
export async function serve(handle: (request: IncomingMessage, response: ServerResponse) => unknown) {
  const server = createServer((request, response) => {
    site.requests.push(request);
    site.handle(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const site = { url, handle, requests: [] as IncomingMessage[] };
  return site;
}

/** A handler that always gives one answer, with its length. */
export const answer =
  (body: string | Uint8Array, headers: object = FRESH, status = 200) =>
  (_: IncomingMessage, response: ServerResponse) =>
    response.writeHead(status, { 'content-length': body.length, ...headers }).end(body);

export function open(fileSystem: FileSystem = new FakeFileSystem(), maxSize = 16 * MEBIBYTE, directory = '/cache') {
  const cache = new HttpCache(fileSystem, directory, { maxSize });
  const { fetch } = new HttpClient({ cache });
  onTestFinished(() => cache.close());
  const text = async (url: string, init?: RequestInit) => (await fetch(url, init)).text();
  const bytes = async (url: string, init?: RequestInit) => new Uint8Array(await (await fetch(url, init)).arrayBuffer());
  return { fileSystem, cache, fetch, text, bytes };
}

export async function filesOf(fileSystem: FileSystem, suffix: string) {
  return (await fileSystem.list('/cache')).filter(({ name }) => name.endsWith(suffix));
}

export const contentOf = (fileSystem: FileSystem, path) => fileSystem.read(path, (source) => source.readByteArray());

/** Runs `before` ahead of each call of the file system, and of the files that it opens. */
export function watched(fileSystem: FileSystem, before: (name: string, path: string) => unknown) {
  const openFiles = new Set<object>();
  const wrap = (target: object, path?: string) =>
    new Proxy(target, {
      get(_, name: string) {
        const value = target[name];
        if (typeof value !== 'function') return value;
        return (...parameters) => {
          const run = async () => {
            const isEnd = name === 'close' || name === 'abort';
            try {
              await before(name, path ?? String(parameters[0]));
            } catch (error) {
              // A failed close still releases its file.
              if (isEnd) await ('abort' in target ? (target as { abort(): unknown }).abort() : value.call(target));
              throw error;
            } finally {
              if (isEnd) openFiles.delete(target);
            }
            const result = await value.apply(target, parameters);
            if (!/^(sink|appendingSink|openReadOnly)$/.test(name)) return result;
            openFiles.add(result);
            return wrap(result, String(parameters[0]));
          };
          // As with a real sink, a write that nobody awaits is no unhandled rejection.
          const result = run();
          result.catch(() => undefined);
          return result;
        };
      },
    });
  return { fileSystem: wrap(fileSystem) as FileSystem, openFiles };
}
