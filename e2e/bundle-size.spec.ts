import { basename } from 'node:path';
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

/**
 * Bundles a name, or `*`, of each entry point from the built package. It describes what loads at the start, which is the
 * entry chunk with its static imports, and under `lazy` what else that can load.
 */
async function bundle(names: Record<string, string>, splitting = true) {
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
    splitting,
    outdir: 'unused',
    metafile: true,
    write: false,
    // An empty tsconfig keeps esbuild from following the project's `paths` into src/.
    tsconfigRaw: {},
  });
  const { outputs } = metafile;
  function reachable(followsDynamic: boolean) {
    const paths = new Set(Object.keys(outputs).filter((path) => outputs[path].entryPoint === '<stdin>'));
    for (const path of paths) {
      for (const { path: target, kind, external } of outputs[path].imports) {
        if (!external && (followsDynamic || kind !== 'dynamic-import')) paths.add(target);
      }
    }
    return [...paths];
  }
  function summarize(paths: string[]) {
    const files = paths.map((path) => outputFiles.find((file) => basename(file.path) === basename(path))!);
    return {
      text: files.map((file) => file.text).join(''),
      byteCount: files.reduce((sum, file) => sum + gzipSync(file.contents).length, 0),
      inputs: paths.flatMap((path) => Object.keys(outputs[path].inputs)),
      externals: paths.flatMap((path) => outputs[path].imports.filter(({ external }) => external)),
    };
  }
  const eager = reachable(false);
  return { ...summarize(eager), lazy: summarize(reachable(true).filter((path) => !eager.includes(path))) };
}

for (const { name, from, kibibytes, hasPako } of BUDGETS) {
  test(`an import of ${name} is at most ${kibibytes} KiB, minified and gzipped, with its WASM`, async () => {
    const { text, byteCount, inputs, externals, lazy } = await bundle({ [from]: name });
    console.log(`${name}: ${byteCount} bytes (${(byteCount / 1024).toFixed(1)} KiB)`);

    expect([...externals, ...lazy.externals]).toEqual([]);
    expect(text.includes(INLINED_WASM), 'the bundle holds the WASM module').toBe(true);
    expect(inputs.some((path) => path.includes('node_modules/pako/'))).toBe(hasPako);
    expect(byteCount).toBeLessThanOrEqual(kibibytes * 1024);
  });
}

test('the cipher is all that zipStream loads later, and none of it loads at the start', async () => {
  const { inputs, lazy } = await bundle({ 'millrace/zip': 'zipStream' });
  const unsplit = await bundle({ 'millrace/zip': 'zipStream' }, false);
  console.log(`the cipher: ${lazy.byteCount} bytes, loaded on demand`);
  console.log(`zipStream without code splitting: ${unsplit.byteCount} bytes`);

  const isCipher = (path: string) => /@noble\/|zip\/encryption\//.test(path);
  expect(inputs.filter(isCipher)).toEqual([]);
  expect(lazy.inputs.filter((path) => !isCipher(path))).toEqual([]);
  expect(lazy.inputs.some((path) => path.endsWith('@noble/ciphers/aes.js'))).toBe(true);
});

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
    (await bundle(names, false)).text.match(new RegExp(`${INLINED_WASM}[0-9a-f]+`, 'g')) ?? [];
  const core = await modulesIn({ millrace: 'Buffer' });
  const compressors = (await modulesIn({ 'millrace/zip/wasm': 'wasmCodec' })).filter((code) => !core.includes(code));
  expect(compressors.length).toBe(1);
  for (const from of ['millrace', 'millrace/zip']) {
    expect((await modulesIn({ [from]: '*' })).includes(compressors[0]), from).toBe(false);
  }
});
