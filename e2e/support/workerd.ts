import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';
import { Miniflare, type WorkerOptions } from 'miniflare';

const COMPATIBILITY_DATE = '2026-04-01';

/** Bundles as Wrangler does by default: its export conditions, and each `.wasm` import as a module of its own. */
async function bundleWorker(entry: string) {
  const root = dirname(entry);
  const wasmModules = new Map<string, string>();
  const collectWasm: Plugin = {
    name: 'collect-wasm',
    setup(bundler) {
      bundler.onResolve({ filter: /\.wasm$/ }, ({ path, resolveDir }) => {
        const file = resolve(resolveDir, path);
        if (!wasmModules.has(file)) wasmModules.set(file, `./${wasmModules.size}.wasm`);
        return { path: wasmModules.get(file), external: true };
      });
    },
  };
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    format: 'esm',
    target: 'es2024',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['cloudflare:*'],
    plugins: [collectWasm],
    write: false,
    // An empty tsconfig keeps esbuild from following the project's `paths` into src/.
    tsconfigRaw: {},
  });
  return {
    modulesRoot: root,
    modules: [
      { type: 'ESModule' as const, path: join(root, 'bundle.js'), contents: outputFiles[0].text },
      ...[...wasmModules].map(([file, name]) => ({
        type: 'CompiledWasm' as const,
        path: join(root, name),
        contents: readFileSync(file),
      })),
    ],
  };
}

/** Runs a Worker in real workerd on loopback. `log()` gives all that the runtime has printed. */
export async function startWorker(entry: string | URL, options: Partial<WorkerOptions> = {}) {
  let log = '';
  const miniflare = new Miniflare({
    ...(await bundleWorker(entry instanceof URL ? fileURLToPath(entry) : entry)),
    compatibilityDate: COMPATIBILITY_DATE,
    // Otherwise Miniflare asks Cloudflare for a sample `request.cf`.
    cf: false,
    host: '127.0.0.1',
    port: 0,
    handleRuntimeStdio(...streams) {
      for (const stream of streams) stream.on('data', (chunk) => (log += chunk));
    },
    ...options,
  });
  try {
    return { miniflare, url: await miniflare.ready, log: () => log, close: () => miniflare.dispose() };
  } catch (cause) {
    await miniflare.dispose().catch(() => {});
    throw new Error(`The Worker did not start: ${log}`, { cause });
  }
}
