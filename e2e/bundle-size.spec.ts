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

/** Bundles a name, or `*`, of each entry point from the built package. */
async function bundle(names: Record<string, string>) {
  const { outputFiles, metafile } = await build({
    stdin: {
      contents: Object.entries(names)
        .map(([from, name]) => `export ${name === '*' ? name : `{ ${name} }`} from '${from}';`)
        .join(''),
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
  return { text: outputFiles[0].text, byteCount: gzipSync(outputFiles[0].contents).length, inputs, imports };
}

for (const { name, from, kibibytes, hasPako } of BUDGETS) {
  test(`an import of ${name} is at most ${kibibytes} KiB, minified and gzipped, with its WASM`, async () => {
    const { text, byteCount, inputs, imports } = await bundle({ [from]: name });
    console.log(`${name}: ${byteCount} bytes (${(byteCount / 1024).toFixed(1)} KiB)`);

    expect(imports).toEqual([]);
    expect(text.includes(INLINED_WASM), 'the bundle holds the WASM module').toBe(true);
    expect(Object.keys(inputs).some((path) => path.includes('node_modules/pako/'))).toBe(hasPako);
    expect(byteCount).toBeLessThanOrEqual(kibibytes * 1024);
  });
}

test('wasmCodec adds at most 8 KiB to zipStream, and brings no worker code', async () => {
  const plain = await bundle({ 'millrace/zip': 'zipStream' });
  const wasm = await bundle({ 'millrace/zip': 'zipStream', 'millrace/zip/wasm': 'wasmCodec' });
  const workers = await bundle({ 'millrace/zip': 'zipStream', 'millrace/zip/wasm': 'workerCodec' });
  console.log(`wasmCodec: ${wasm.byteCount - plain.byteCount} bytes more`);
  console.log(`workerCodec: ${workers.byteCount - wasm.byteCount} bytes more than that`);

  expect(wasm.byteCount - plain.byteCount).toBeLessThanOrEqual(8 * 1024);
  for (const mark of ['new Worker', 'onmessageerror', 'compression worker']) {
    expect([wasm.text.includes(mark), workers.text.includes(mark)], mark).toEqual([false, true]);
  }
});

test('the compressor is in no bundle that does not import it', async () => {
  const modulesIn = async (names) =>
    (await bundle(names)).text.match(new RegExp(`${INLINED_WASM}[0-9a-f]+`, 'g')) ?? [];
  const core = await modulesIn({ millrace: 'Buffer' });
  const compressors = (await modulesIn({ 'millrace/zip/wasm': 'wasmCodec' })).filter((code) => !core.includes(code));
  expect(compressors.length).toBe(1);
  for (const from of ['millrace', 'millrace/zip']) {
    expect((await modulesIn({ [from]: '*' })).includes(compressors[0]), from).toBe(false);
  }
});
