import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const DATA_FOLDER = new URL('../../node_modules/vega-datasets/data/', import.meta.url);
/** Cross-origin isolation gives `performance.now()` its finest resolution. */
const ISOLATION = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

/** Serves an empty page, a bundled suite and the tables of `vega-datasets` on loopback. */
export async function startServer(script = '') {
  const names = readdirSync(DATA_FOLDER).filter((name) => /\.(json|csv|tsv)$/.test(name));
  const routes = new Map([
    ['/', ['text/html', '<!doctype html><title>Benchmark</title><link rel="icon" href="data:,">']],
    ['/suite.js', ['text/javascript; charset=utf-8', script]],
    ['/tables', ['application/json', JSON.stringify(names.sort())]],
    ...names.map((name) => [`/tables/${name}`, ['text/plain', readFileSync(new URL(name, DATA_FOLDER))]]),
  ]);
  const server = createServer((request, response) => {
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
