import { readFileSync } from 'node:fs';
import { deflateSource } from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { concat, noise, streamOf, text } from '../../support/data.js';
import { checkFlushes, checkStream, compress, LEVELS } from '../../support/deflate/checks.js';
import { GENERATORS, Random } from '../../support/deflate/generators.js';
import { ORACLES, readingOf, readWith } from '../../support/oracles.js';
import { checkPoolAfterEach, expectBytes, RecordingSink } from '../../support/streams.js';
import { KIB, zip } from '../../support/zip-helpers.js';
import { FORMATS, UNFINISHED } from '../streams/formats.js';

checkPoolAfterEach();

const codec = wasmCodec;
const mixed = concat([text(250 * KIB), noise(40 * KIB), text(240 * KIB, 2)]);
const deflate = (input, options = {}) => deflateSource(input, { codec, ...options }).readByteArray();

describe('flushes', () => {
  test.each(LEVELS)('deliver all that was written, at level %i', async (level) => {
    const random = new Random(level);
    for (const name of ['tiny', 'small', 'runs', 'trailing zeros', 'the farthest distance', 'noise and text']) {
      await expect(checkFlushes(random, GENERATORS[name](random), level), name).resolves.toBeUndefined();
    }
  });

  test.each(FORMATS)('may follow every byte in $name', async ({ compressSink, nodeDecompress }) => {
    const bytes = concat([text(60), new Uint8Array(20), noise(20)]);
    const output = new RecordingSink();
    const sink = compressSink(output, { codec });
    for (let size = 1; size <= bytes.length; size++) {
      await sink.write(bytes.subarray(size - 1, size));
      await sink.flush();
      expectBytes(nodeDecompress(output.bytes, UNFINISHED), bytes.subarray(0, size));
    }
    await sink.close();
    expectBytes(nodeDecompress(output.bytes), bytes);
  });
});

describe.each([1, 6, 9])('the output at level %i does not depend on', (level) => {
  test('chunking', async () => {
    const whole = await deflate(mixed, { level });
    checkStream(whole, mixed);
    for (const sizes of [[1, 0, 4093], 256 * KIB, 256 * KIB + 1]) {
      expectBytes(await deflate(streamOf(mixed, sizes), { level }), whole);
    }
  });

  test('an export that runs at the same time', async () => {
    const turns: number[] = [];
    const exportOf = (index: number) => {
      const watched = { ...codec, deflate: (...all) => (turns.push(index), codec.deflate(...all)) };
      const entry = { name: 'entry', data: streamOf(mixed.subarray(index), 20_000), lastModified: 1e12 };
      return zip([entry], { codec: watched, level });
    };
    const together = await Promise.all([exportOf(0), exportOf(1)]);
    expect(turns.indexOf(1), 'the exports took turns').toBeLessThan(turns.lastIndexOf(0));
    for (const index of [0, 1]) expectBytes(together[index], await exportOf(index));
  });
});

test.each(['typescript/lib/lib.dom.d.ts', 'vega-datasets/data/movies.json'])('higher levels shrink %s', (path) => {
  const bytes = readFileSync(new URL(`../../../node_modules/${path}`, import.meta.url)).subarray(0, 400 * KIB);
  const sizes = [1, 3, 6, 9].map((level) => compress(bytes, level).length);
  for (let index = 1; index < sizes.length; index++) expect(sizes[index], `${sizes}`).toBeLessThan(sizes[index - 1]);
});

test('pako stands in where WASM is refused', async () => {
  const [byWasm, byPako] = [await deflate(mixed), await deflate(mixed, { codec: undefined })];
  expect(byWasm.length).not.toBe(byPako.length);
  vi.resetModules();
  const fresh = await import('millrace/zip/wasm');
  const compile = vi.spyOn(WebAssembly, 'Module').mockImplementation(function () {
    throw new WebAssembly.CompileError('Refused by the Content Security Policy');
  });
  onTestFinished(() => compile.mockRestore());
  expectBytes(await deflate(mixed, { codec: fresh.wasmCodec }), byPako);
  expect(compile).toHaveBeenCalledOnce();
});

describe('an archive of every edge', () => {
  const entries = Object.entries(GENERATORS).map(([name, generate], seed) => ({
    name,
    data: generate(new Random(seed)),
    compress: true,
  }));
  let archive: Uint8Array;
  beforeAll(async () => void (archive = await zip(entries, { codec })));

  test.each(ORACLES)('is read by %s', async (oracle) => {
    expect(await readWith(oracle, archive)).toEqual(readingOf(entries));
  });
});
