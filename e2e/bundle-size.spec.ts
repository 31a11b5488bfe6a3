import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@playwright/test';
import { build } from 'esbuild';

const BUDGETS = [
  { name: 'Buffer', from: 'millrace', kibibytes: 12, hasPako: false },
  { name: 'zipStream', from: 'millrace/zip', kibibytes: 28, hasPako: true },
];
/** A WASM module's first six bytes, in hexadecimal. */
const INLINED_WASM = '0061736d0100';

for (const { name, from, kibibytes, hasPako } of BUDGETS) {
  test(`an import of ${name} is at most ${kibibytes} KiB, minified and gzipped, with its WASM`, async () => {
    const { outputFiles, metafile } = await build({
      stdin: {
        contents: `export { ${name} } from '${from}';`,
        resolveDir: fileURLToPath(new URL('.', import.meta.url)),
      },
      bundle: true,
      minify: true,
      format: 'esm',
      metafile: true,
      write: false,
      // An empty tsconfig keeps esbuild from following the project's `paths` into src/.
      tsconfigRaw: {},
    });
    const [{ inputs, imports }] = Object.values(metafile.outputs);
    const byteCount = gzipSync(outputFiles[0].contents).length;
    console.log(`${name}: ${byteCount} bytes (${(byteCount / 1024).toFixed(1)} KiB)`);

    expect(imports).toEqual([]);
    expect(outputFiles[0].text.includes(INLINED_WASM), 'the bundle holds the WASM module').toBe(true);
    expect(Object.keys(inputs).some((path) => path.includes('node_modules/pako/'))).toBe(hasPako);
    expect(byteCount).toBeLessThanOrEqual(kibibytes * 1024);
  });
}
