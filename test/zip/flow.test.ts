import { getEventListeners } from 'node:events';
import { zipStream, ZipWriter } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { concat, noise, streamOf, text } from '../support/data.js';
import {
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

describe('backpressure', () => {
  test.each(['stream', 'function'])('a reader that pauses stops an endless %s', async (kind) => {
    const input = watchedInput(Infinity, undefined, noise);
    const data = kind === 'stream' ? input.stream : (sink) => sink.writeAll(input.stream);
    const reader = zipStream([{ name: 'endless', data }]).getReader();
    let received = 0;
    for (const goal of [1, 4 * MIB]) {
      while (received < goal) received += (await reader.read()).value.length;
      await settle();
      expect(input.byteCount - received).toBeLessThan(2 * MIB);
    }
    await reader.cancel();
  });

  test('an output that stalls stops a ZipWriter', async () => {
    const input = watchedInput(Infinity, undefined, noise);
    const writer = new ZipWriter(recordingOutput(() => new Promise(() => {})).stream);
    const written = writer.file('endless', input.stream);
    await settle();
    expect(input.byteCount).toBeGreaterThan(0);
    expect(input.byteCount).toBeLessThan(2 * MIB);
    await writer.abort(new Error('enough'));
    await expect(written).rejects.toThrow('enough');
  });

  test('entries are pulled one at a time', async () => {
    const events = [];
    function* entries() {
      for (const name of 'abc') {
        events.push(`pull ${name}`);
        yield { name, data: () => settle().then(() => events.push(`wrote ${name}`)) };
      }
    }
    await zip(entries());
    expect(events).toEqual(['pull a', 'wrote a', 'pull b', 'wrote b', 'pull c', 'wrote c']);
  });
});

test('200 streams queued without waiting are read one at a time, in call order', async () => {
  const output = recordingOutput();
  const writer = new ZipWriter(output.stream);
  const events = [];
  async function* data(name) {
    events.push(name);
    yield new TextEncoder().encode(name);
    events.push(name);
  }
  const names = Array.from({ length: 200 }, (_, index) => `${index}`);
  for (const name of names) void writer.file(name, data(name));
  await writer.close();
  expect(events).toEqual(names.flatMap((name) => [name, name]));
  expect(parseZip(concat(output.chunks)).entries.map(({ name, data }) => [name, String(data)])).toEqual(
    names.map((name) => [name, name]),
  );
});

test('chunks of the output own their memory, so none shows the pool or an input', async () => {
  const data = noise(MIB);
  const entries = [
    { name: 'a', data },
    { name: 'b', data: text(MIB) },
    { name: 'c', data: 'abc' },
    { name: 'd', data: new Blob([data]) },
    { name: 'e', data: streamOf(noise(200 * KIB)) },
  ];
  const chunks = [];
  for await (const chunk of zipStream(entries)) chunks.push(structuredClone(chunk, { transfer: [chunk.buffer] }));
  expect(data.length).toBe(MIB);
  expect(parseZip(concat(chunks)).count).toBe(5);
});

test('a Sink that leaves bytes behind fails the archive', async () => {
  const writer = new ZipWriter({ write: (source) => source.skip(1), flush() {}, close() {}, abort() {} });
  void writer.file('a', 'abc');
  await expect(writer.close()).rejects.toMatchObject({ code: 'INVALID_STATE' });
});

test('the event loop turns while the size of a long string is counted', async () => {
  const events = [];
  const realNow = performance.now;
  // Every step looks slow, so the result does not depend on the machine.
  let millis = performance.now();
  performance.now = () => (millis += 20);
  try {
    const written = new ZipWriter(recordingOutput().stream).file('a', 'a'.repeat(4 * MIB), { size: 1 });
    setImmediate(() => events.push('turn'));
    await written.catch(({ code }) => events.push(code));
  } finally {
    performance.now = realNow;
  }
  expect(events).toEqual(['turn', 'SIZE_MISMATCH']);
});

describe.each(Object.entries(WRITERS))('%s', (_, write) => {
  test.each(['Uint8Array', 'Blob', 'ReadableStream', 'function'])(
    'reports progress inside a large %s',
    async (kind) => {
      for (const bytes of [text(MIB), noise(9 * MIB)]) {
        const reports = [];
        const entries = [
          { name: 'large', data: INPUTS[kind](bytes) },
          { name: 'small', data: 'é' },
        ];
        const archive = await write(entries, { level: 1, onProgress: (report) => reports.push(report) });
        const inside = reports.filter(({ bytesRead }) => bytesRead > 0 && bytesRead < bytes.length);
        expect(inside.length).toBeGreaterThan(1);
        expect(inside[0]).toMatchObject({ entryName: 'large', entryCount: 0 });
        for (const key of ['bytesRead', 'bytesWritten', 'entryCount']) {
          const values = reports.map((report) => report[key]);
          expect(values, key).toEqual(values.toSorted((a, b) => a - b));
        }
        expect(reports.at(-1)).toMatchObject({
          bytesRead: bytes.length + 2,
          bytesWritten: archive.length,
          entryCount: 2,
        });
      }
    },
  );

  test('leaves no listener on its signal', async () => {
    const { signal } = new AbortController();
    await write([{ name: 'a', data: streamOf(text(300 * KIB)) }], { signal });
    await expect(write([{ name: '..' }], { signal })).rejects.toThrow('..');
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});
