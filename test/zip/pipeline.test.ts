import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { Buffer } from 'millrace';
import { gzipSink, gzipSource, zipStream, ZipWriter } from 'millrace/zip';
import { describe, expect, test, vi } from 'vitest';
import { pakoCodec } from '../../src/zip/codec/pako-codec.js';
import { withLookahead } from '../../src/zip/codec/pipeline.js';
import { concat, noise, text } from '../support/data.js';
import {
  expectBytes,
  INPUTS,
  KIB,
  MIB,
  recordingOutput,
  settle,
  watchedInput,
  watchPool,
  WRITERS,
  zip,
} from '../support/zip-helpers.js';
import { parseZip } from '../support/zip-parser.js';

watchPool();

const REASON = new Error('on purpose');
const NEVER = new Promise(() => {});
const TEXT = text(900 * KIB);
const NOISE = noise(900 * KIB);
const MIXED = concat([TEXT.subarray(0, 50 * KIB), NOISE.subarray(0, 400 * KIB), TEXT]);

async function turns(count: number) {
  while (count-- > 0) await new Promise((resolve) => setImmediate(resolve));
}

/** pako behind a lookahead. Each call ends when `gate` of its number does. */
function fakeCodec(lookahead: number, gate: (call: number) => unknown) {
  const codec = withLookahead({
    name: 'fake',
    lookahead,
    callCount: 0,
    byteCount: 0,
    async deflate({ bytes, from, to, isLast }, level, output, cancellation) {
      const start = Math.max(0, from - 32 * KIB);
      const copy = { bytes: bytes.slice(start, to), from: from - start, to: to - start, isLast };
      codec.byteCount += to - from;
      await cancellation.race(gate(codec.callCount++));
      const result = new Buffer();
      await pakoCodec.deflate(copy, level, result);
      const deflated = result.readByteArray();
      cancellation.check();
      output.write(deflated);
    },
  });
  return codec;
}

const scenario = fc.record({
  files: fc.array(
    fc.record({
      kind: fc.constantFrom(...Object.keys(INPUTS).filter((kind) => kind !== 'string')),
      content: fc.nat(2),
      size: fc.oneof(
        { arbitrary: fc.nat(3000), weight: 4 },
        fc.constantFrom(256 * KIB, 256 * KIB + 1, 512 * KIB, 600 * KIB),
      ),
      compress: fc.constantFrom('auto', 'auto', true, false),
      level: fc.constantFrom(1, 1, 0),
    }),
    { minLength: 2, maxLength: 8 },
  ),
  lookahead: fc.constantFrom(1, 4 * KIB, 600 * KIB, 8 * MIB),
  delays: fc.array(fc.nat(6), { minLength: 1 }),
  writer: fc.constantFrom(...Object.keys(WRITERS)),
});

function entriesOf(files) {
  return files.map(({ kind, content, size, ...options }, index) => ({
    name: `${index}`,
    data: INPUTS[kind]([TEXT, NOISE, MIXED][content].slice(0, size)),
    ...options,
  }));
}

test('blocks that end in any order give the bytes and the progress of the plain codec', async () => {
  const property = fc.asyncProperty(scenario, async ({ files, lookahead, delays, writer }) => {
    const [expected, actual] = [[], []];
    const plain = await zip(entriesOf(files), { onProgress: (report) => expected.push(report) });
    const codec = fakeCodec(lookahead, (call) => turns(delays[call % delays.length]));
    expectBytes(await WRITERS[writer](entriesOf(files), { codec, onProgress: (report) => actual.push(report) }), plain);
    expect(actual).toEqual(expected);
  });
  await fc.assert(property, { numRuns: 30 });
});

test('a block that fails, or hangs until an abort, ends the export', async () => {
  const property = fc.asyncProperty(scenario, fc.nat(4), fc.boolean(), async (given, badCall, hangs) => {
    const controller = new AbortController();
    const codec = fakeCodec(given.lookahead, async (call) => {
      await turns(given.delays[call % given.delays.length]);
      if (call !== badCall) return;
      if (!hangs) throw REASON;
      void turns(3).then(() => controller.abort(REASON));
      await NEVER;
    });
    const entries = [...entriesOf(given.files), ...[...'abcde'].map((name) => ({ name, data: name }))];
    const error = await WRITERS[given.writer](entries, { codec, signal: controller.signal }).catch((error) => error);
    expect(hangs ? error : error.cause).toBe(REASON);
    // A Buffer that was never read keeps its bytes, which are the caller's.
    for (const { data } of entries) if (data instanceof Buffer) data.clear();
  });
  await fc.assert(property, { numRuns: 40 });
});

test('a generator may reuse its array, and its strings share one, even for entries that end up stored', async () => {
  function* entries() {
    const array = new Uint8Array(500);
    for (let index = 0; index < 20; index++) {
      array.set((index % 2 ? TEXT : NOISE).subarray(index, index + 500));
      yield { name: `array ${index}`, data: array };
      yield { name: `string ${index}`, data: `é${index}` };
    }
  }
  expectBytes(await zip(entries(), { codec: fakeCodec(MIB, () => turns(2)) }), await zip(entries()));
});

test('awaited calls run side by side, and a late failure names its own entry', async () => {
  let fail;
  const codec = fakeCodec(MIB, (call) => (call === 1 ? new Promise((_, reject) => (fail = reject)) : undefined));
  const output = recordingOutput();
  const writer = new ZipWriter(output.stream, { codec });
  for (const name of 'abcd') await writer.file(name, name.repeat(100));
  expect(codec.callCount).toBe(4);
  fail(REASON);
  await settle();
  await expect(writer.file('e', 'e')).rejects.toMatchObject({ entryName: 'b', cause: REASON });
  await expect(writer.close()).rejects.toMatchObject({ entryName: 'b' });
  expect(output.state).toBe('aborted');
});

describe('what is in flight', () => {
  test.each(['Uint8Array', 'ReadableStream'])('of a large %s is the lookahead', async (kind) => {
    const codec = fakeCodec(MIB, () => NEVER);
    const writer = new ZipWriter(recordingOutput().stream, { codec });
    const written = writer.file('large', INPUTS[kind](concat([TEXT, TEXT, TEXT])));
    await vi.waitFor(() => expect(codec.byteCount).toBe(MIB));
    await settle();
    expect(codec.byteCount).toBe(MIB);
    await writer.abort(REASON);
    await expect(written).rejects.toBe(REASON);
  });

  test.each([
    ['tiny entries', () => 'a', 2001],
    ['stored entries', () => new Blob([NOISE.subarray(0, 300 * KIB)]), 5],
  ])('of %s behind a stuck block is bounded', async (_, data, limit) => {
    let pulled = 0;
    function* entries() {
      for (;;) yield { name: `${pulled}`, data: pulled++ === 0 ? 'first' : data() };
    }
    const reader = zipStream(entries(), { codec: fakeCodec(MIB, () => NEVER) }).getReader();
    void reader.read();
    await vi.waitFor(() => expect(pulled).toBe(limit), 20_000);
    await settle();
    expect(pulled).toBe(limit);
    await reader.cancel();
  });

  test('stops with an output that stalls', async () => {
    const input = watchedInput(Infinity, undefined, noise);
    const writer = new ZipWriter(recordingOutput(() => NEVER).stream, { codec: fakeCodec(MIB, () => {}) });
    const written = writer.file('endless', input.stream);
    await turns(100);
    expect(input.byteCount).toBeLessThan(3 * MIB);
    await writer.abort(REASON);
    await expect(written).rejects.toBe(REASON);
    expect(input.cancelled).toBe(true);
  });
});

test.each([
  ['with', () => fakeCodec(MIB, (call) => turns(3 * call))],
  ['without', () => undefined],
])('%s a lookahead, finished entries go out while an input stalls', async (_, codec) => {
  async function* entries() {
    for (const name of ['first', 'second', 'third']) yield { name, data: name, compress: true };
    yield { name: 'stalled', data: watchedInput(0).stream };
  }
  const reader = zipStream(entries(), { codec: codec() }).getReader();
  let received = '';
  while (!received.includes('third')) received += new TextDecoder().decode((await reader.read()).value);
  expect(received).toMatch(/first.*second.*third/s);
  await reader.cancel();
});

test('an onProgress that throws fails its entry', async () => {
  const onProgress = ({ entryName }) => {
    if (entryName === 'b') throw REASON;
  };
  const entries = [...'abc'].map((name) => ({ name, data: TEXT.subarray(0, 999) }));
  const codec = fakeCodec(MIB, () => turns(1));
  await expect(zip(entries, { codec, onProgress })).rejects.toMatchObject({ entryName: 'b', cause: REASON });
  expect(parseZip(await zip(entries, { codec })).count).toBe(3);
});

describe('gzip', () => {
  async function write(codec) {
    const output = recordingOutput();
    const sink = gzipSink(output.stream, { codec, level: 1 });
    await sink.write(MIXED);
    await sink.flush();
    const flushedSize = concat(output.chunks).length;
    await sink.write(TEXT);
    await sink.close();
    return { flushedSize, bytes: concat(output.chunks) };
  }

  test('a sink gives the same bytes, and a flush waits for the blocks in flight', async () => {
    const [plain, piped] = [await write(undefined), await write(fakeCodec(MIB, (call) => turns(9 - (call % 3) * 4)))];
    expectBytes(piped.bytes, plain.bytes);
    expect(piped.flushedSize).toBe(plain.flushedSize);
  });

  test('a source keeps blocks in flight', async () => {
    let open;
    const codec = fakeCodec(MIB, (call) =>
      call === 0 ? new Promise((resolve) => (open = resolve)) : call === 3 && open(),
    );
    expectBytes(gunzipSync(await gzipSource(TEXT, { codec, level: 1 }).readByteArray()), TEXT);
  });

  test('a source gives finished blocks, and reports a failed one, while its input stalls', async () => {
    const stalled = () => new ReadableStream({ start: (controller) => controller.enqueue(TEXT.slice(0, 300 * KIB)) });
    const source = gzipSource(stalled(), { codec: fakeCodec(MIB, () => turns(20)), level: 1 });
    expect(await source.request(KIB)).toBe(true);
    await source.close();
    const codec = fakeCodec(MIB, () => turns(20).then(() => Promise.reject(REASON)));
    const failing = gzipSource(stalled(), { codec });
    await expect(failing.readByteArray()).rejects.toBe(REASON);
    await failing.close();
  });

  test('a failed block fails the sink, and an abort ends a wait for one that hangs', async () => {
    await expect(write(fakeCodec(MIB, (call) => call === 2 && Promise.reject(REASON)))).rejects.toBe(REASON);
    const sink = gzipSink(recordingOutput().stream, { codec: fakeCodec(MIB, () => NEVER) });
    const writing = sink.write(concat([MIXED, TEXT]));
    await settle();
    await sink.abort(REASON);
    await expect(writing).rejects.toBe(REASON);
  });
});
