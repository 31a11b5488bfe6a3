import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { Buffer, toReadableStream } from 'millrace';
import { deflateSink, gunzipSource, gzipSource, unzlibSource, zlibSource } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { pakoCodec } from '../../../src/zip/codec/pako-codec.js';
import { chunksOf, collect, concat, noise, streamOf, text } from '../../support/data.js';
import {
  checkPoolAfterEach,
  expectBytes,
  RecordingSink,
  RecordingStream,
  stalledStream,
} from '../../support/streams.js';
import { corrupt, FORMATS, UNFINISHED } from './formats.js';

checkPoolAfterEach();

const MIXED = concat([text(300_000), noise(100_000), new Uint8Array(200_000).fill(255)]);
const SYNC_MARKER = Uint8Array.of(0, 0, 255, 255);
const pieces = fc
  .tuple(fc.constantFrom(text, noise), fc.oneof(fc.nat(20), fc.nat(3000), fc.nat(40_000)), fc.nat(3))
  .map(([make, size, seed]) => make(size, seed));

describe.each(FORMATS)('$name', (format) => {
  const { compressSink, compressSource, decompressSink, decompressSource, nodeCompress, nodeDecompress } = format;

  test.each([0, 1, 65_536, 262_144, 262_145, MIXED.length])('%i bytes go to and from node:zlib', async (size) => {
    const bytes = MIXED.subarray(0, size);
    expectBytes(nodeDecompress(await compressSource(bytes).readByteArray()), bytes);
    expectBytes(await decompressSource(nodeCompress(bytes)).readByteArray(), bytes);
  });

  test('goes to and from the platform streams', async () => {
    const bytes = MIXED.subarray(250_000, 450_000);
    const theirs = new DecompressionStream(format.web);
    const result = collect(theirs.readable);
    const sink = compressSink(theirs.writable as WritableStream);
    await sink.write(bytes);
    await sink.close();
    expectBytes(await result, bytes);
    const compressed = streamOf(bytes).pipeThrough(new CompressionStream(format.web) as TransformStream);
    expectBytes(await collect(toReadableStream(decompressSource(compressed))), bytes);
  });

  test('a sink and a source give the same bytes, however the input is cut', async () => {
    const output = new RecordingStream();
    const sink = compressSink(output.output, { level: 1 });
    for (const chunk of chunksOf(MIXED, [1, 70_001, 999])) await sink.write(chunk);
    await sink.close();
    expectBytes(output.bytes, await compressSource(MIXED, { level: 1 }).readByteArray());
    expect(output.calls.at(-1)).toBe('close');
  });

  test('higher levels are smaller, and level 0 stores', async () => {
    const bytes = text(50_000);
    const sizes = [];
    for (const level of [0, 1, 9]) sizes.push((await compressSource(bytes, { level }).readByteArray()).length);
    expect(sizes[0]).toBeGreaterThan(bytes.length);
    expect(sizes[1]).toBeLessThan(bytes.length / 2);
    expect(sizes[2]).toBeLessThan(sizes[1]);
  });

  test('after each flush, Node can read all that was written', async () => {
    const writes = fc.array(fc.tuple(fc.oneof(pieces, fc.constant(SYNC_MARKER)), fc.boolean()), { maxLength: 6 });
    const dictionaries = format.name === 'gzip' ? fc.constant(undefined) : fc.option(pieces, { nil: undefined });
    await fc.assert(
      fc.asyncProperty(writes, fc.nat(9), dictionaries, async (steps, level, dictionary) => {
        const output = new RecordingSink();
        const sink = compressSink(output, { level, dictionary });
        const written = [];
        for (const [bytes, flushes] of steps) {
          written.push(bytes);
          await sink.write(bytes);
          if (!flushes || bytes.length === 0) continue;
          await sink.flush();
          expect(output.calls.at(-1)).toBe('flush');
          expectBytes(output.bytes.subarray(-4), SYNC_MARKER);
          expectBytes(nodeDecompress(output.bytes, { dictionary, ...UNFINISHED }), concat(written));
        }
        await sink.close();
        expectBytes(nodeDecompress(output.bytes, { dictionary }), concat(written));
        expectBytes(await decompressSource(output.bytes, { dictionary }).readByteArray(), concat(written));
      }),
      { numRuns: 30 },
    );
  });

  test("reads Node's output of any settings, cut anywhere, as a source and as a sink", async () => {
    const settings = fc.record({ level: fc.nat(9), strategy: fc.nat(4), windowBits: fc.integer({ min: 9, max: 15 }) });
    const cuts = fc.array(fc.integer({ min: 1, max: 9000 }), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(fc.array(pieces, { maxLength: 4 }), settings, cuts, async (parts, options, sizes) => {
        const bytes = concat(parts);
        const compressed = nodeCompress(bytes, options);
        expectBytes(await decompressSource(streamOf(compressed, [...sizes, 500])).readByteArray(), bytes);
        const output = new Buffer();
        const sink = decompressSink(output);
        for (const chunk of chunksOf(compressed, [...sizes, 500])) await sink.write(chunk).then(() => sink.emit());
        await sink.close();
        expectBytes(output.readByteArray(), bytes);
      }),
      { numRuns: 30 },
    );
  });

  test.each([10, 65_536, 65_537, 200_000])('%i flushed bytes are read with no more input', async (size) => {
    const bytes = new Uint8Array(size).fill(7);
    const source = decompressSource(stalledStream(nodeCompress(bytes, UNFINISHED)).stream);
    expectBytes(await source.readByteArray(size), bytes);
    await source.close();
  });

  test('streams that take turns do not mix', async () => {
    const inputs = [1, 2, 3, 4, 5, 6].map((seed) => text(80_000, seed));
    const reads = inputs.map((bytes) => decompressSource(streamOf(nodeCompress(bytes), 3000)).readByteArray());
    (await Promise.all(reads)).forEach((bytes, index) => expectBytes(bytes, inputs[index]));
  });
});

describe.each(FORMATS.slice(1))('a $name dictionary', (format) => {
  const dictionary = noise(50_000);
  const bytes = dictionary.subarray(20_000, 20_100);

  test('is reached across the whole window, even by a short flushed message', async () => {
    const output = new RecordingSink();
    const sink = format.compressSink(output, { dictionary });
    await sink.write(bytes);
    await sink.flush();
    await sink.close();
    expect(output.bytes.length).toBeLessThan(30);
    expectBytes(format.nodeDecompress(output.bytes, { dictionary }), bytes);
  });

  test('is needed to read, and is not left over for the next stream', async () => {
    const compressed = format.nodeCompress(bytes, { dictionary });
    expectBytes(await format.decompressSource(compressed, { dictionary }).readByteArray(), bytes);
    await expect(format.decompressSource(compressed).readByteArray()).rejects.toMatchObject(
      corrupt(/none was given|too far back/),
    );
  });
});

test('zlib notices a wrong dictionary, and ignores one that the stream does not use', async () => {
  const dictionary = text(100);
  const compressed = await zlibSource('hello', { dictionary: text(100, 2) }).readByteArray();
  await expect(unzlibSource(compressed, { dictionary }).readUtf8()).rejects.toMatchObject(corrupt('another was given'));
  expect(await unzlibSource(zlibSource('hello'), { dictionary }).readUtf8()).toBe('hello');
});

test('a stored message that ends like a sync flush still gets one', async () => {
  const output = new RecordingSink();
  const sink = deflateSink(output, { level: 0 });
  await sink.write(SYNC_MARKER);
  await sink.flush();
  expect([...output.bytes]).toEqual([0, 4, 0, 251, 255, 0, 0, 255, 255, 0, 0, 0, 255, 255]);
});

test.each([
  [6, 2048],
  [7, 32_768],
])('at level %i the codec gets %i bytes of history for a short message', async (level, expected) => {
  let history = 0;
  const codec: typeof pakoCodec = {
    name: 'watched',
    deflate: (stretch, ...rest) => ((history = stretch.from), pakoCodec.deflate(stretch, ...rest)),
  };
  const sink = deflateSink(new RecordingSink(), { level, codec });
  for (const size of [40_000, 50]) await sink.write(text(size)).then(() => sink.flush());
  expect(history).toBe(expected);
});

test('the gzip program reads ours, and we read its', async () => {
  const bytes = text(100_000);
  expectBytes(execFileSync('gzip', ['-d'], { input: await gzipSource(bytes).readByteArray() }), bytes);
  expectBytes(await gunzipSource(execFileSync('gzip', { input: bytes })).readByteArray(), bytes);
});
