import { once } from 'node:events';
import { createServer } from 'node:http';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('../..', import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}/package.json`, 'utf8'));
const specifiers = Object.keys(manifest.exports)
  .filter((path) => !['./package.json', './node'].includes(path))
  .map((path) => manifest.name + path.slice(1));
const fileNameOf = (specifier) => specifier.replaceAll('/', '-');

// An empty tsconfig keeps esbuild from following the project's `paths` into src/.
const BUNDLE = {
  absWorkingDir: root,
  bundle: true,
  format: 'esm',
  write: false,
  outdir: 'unused',
  tsconfigRaw: {},
  logLevel: 'error',
};

/** A policy given to the blank page must allow this source, or the page has no import map. */
export const IMPORT_MAP_NONCE = 'import-map';

/**
 * Serves, on an ephemeral loopback port, a blank page in which `import('millrace')` and the other entry points give the
 * built package. A `policy` query parameter becomes the page's Content-Security-Policy.
 */
export async function serveLibrary() {
  const scripts = new Map();
  async function publish(options) {
    const { outputFiles } = await build({ ...BUNDLE, ...options });
    for (const file of outputFiles) scripts.set(`/${basename(file.path)}`, file.contents);
  }
  await publish({ entryPoints: specifiers.map((name) => ({ in: name, out: fileNameOf(name) })), splitting: true });

  const imports = Object.fromEntries(specifiers.map((name) => [name, `/${fileNameOf(name)}.js`]));
  const html = `<!doctype html><meta charset="utf-8"><title>Millrace</title>
    <script type="importmap" nonce="${IMPORT_MAP_NONCE}">${JSON.stringify({ imports })}</script>`;

  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    if (scripts.has(pathname)) {
      response.writeHead(200, { 'content-type': 'text/javascript' }).end(scripts.get(pathname));
    } else if (pathname === '/') {
      if (searchParams.has('policy')) response.setHeader('content-security-policy', searchParams.get('policy'));
      response.writeHead(200, { 'content-type': 'text/html' }).end(html);
    } else {
      response.writeHead(404).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  let moduleCount = 0;
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    /** Bundles a TypeScript or JavaScript file, which shares the page's copy of the package. Gives the path to import. */
    async bundle(file) {
      const name = `module-${++moduleCount}`;
      const path = file instanceof URL ? fileURLToPath(file) : file;
      await publish({ entryPoints: [{ in: path, out: name }], external: specifiers });
      return `/${name}.js`;
    },
    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}
