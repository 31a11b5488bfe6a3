import { build } from 'esbuild';
import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** Bundles a script into build/, so that it may import both the built package and the TypeScript in test/support. */
export async function bundle(url, platform) {
  const outfile = fileURLToPath(new URL(`../build/bundles/${platform}/${basename(url.pathname)}`, import.meta.url));
  const packages = platform === 'node' ? 'external' : 'bundle';
  // An empty tsconfig keeps esbuild from following the project's `paths` into src/.
  const options = { bundle: true, format: 'esm', platform, packages, tsconfigRaw: {} };
  // libdeflate names these two, and asks for them only in Node.
  await build({ ...options, external: ['fs', 'path'], entryPoints: [fileURLToPath(url)], outfile });
  return outfile;
}

/** Such a script's exports, in this process. */
export async function importBundled(url) {
  return import(pathToFileURL(await bundle(url, 'node')));
}
