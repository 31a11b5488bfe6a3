import { once } from 'node:events';
import { createServer } from 'node:http';
import { FILE_SETS } from './file-sets.js';

/** Cross-origin isolation gives `performance.now()` its finest resolution. */
const ISOLATION = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

/** Serves an empty page, a bundled suite and the sets of real files on loopback. */
export async function startServer(script = '') {
  const routes = new Map([
    ['/', ['text/html', '<!doctype html><title>Benchmark</title><link rel="icon" href="data:,">']],
    ['/suite.js', ['text/javascript; charset=utf-8', script]],
  ]);
  function addSet(set) {
    const files = FILE_SETS[set]();
    routes.set(`/${set}`, ['application/json', JSON.stringify(files.map(({ name }) => name))]);
    files.forEach(({ data }, index) => routes.set(`/${set}/${index}`, ['application/octet-stream', data]));
  }
  const server = createServer((request, response) => {
    const set = request.url.slice(1);
    if (Object.hasOwn(FILE_SETS, set) && !routes.has(request.url)) addSet(set);
    const [type, body] = routes.get(request.url) ?? [];
    if (type) response.writeHead(200, { 'Content-Type': type, ...ISOLATION }).end(body);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}
