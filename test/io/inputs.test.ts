import { Readable } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { Buffer, type Input, pool, toSink, toSource } from 'millrace';
import { describe, expect, test } from 'vitest';
import { chunksOf, iterableOf, noise, streamOf, text } from '../support/data.js';
import {
  checkPoolAfterEach,
  expectBytes,
  isPending,
  never,
  RecordingSink,
  RecordingSource,
  stalledStream,
} from '../support/streams.js';

checkPoolAfterEach();

const KINDS: Record<string, (bytes: Uint8Array<ArrayBuffer>) => Input> = {
  string: (bytes) => new TextDecoder().decode(bytes),
  Uint8Array: (bytes) => bytes,
  'view at an offset': (bytes) => Uint8Array.from([1, ...bytes, 2]).subarray(1, -1),
  'array of another realm': (bytes) => runInNewContext('new Uint8Array(bytes)', { bytes }),
  ArrayBuffer: (bytes) => bytes.slice().buffer,
  ByteString: (bytes) => new Buffer().write(bytes).readByteString(),
  Blob: (bytes) => new Blob([bytes]),
  File: (bytes) => new File([bytes], 'name'),
  Response: (bytes) => new Response(bytes.length > 0 ? bytes : null),
  ReadableStream: (bytes) => streamOf(bytes, [0, 1, 5000, 100_000]),
  'async iterable': (bytes) => iterableOf(bytes, [0, 1, 5000, 100_000]),
  'Node stream': (bytes) => Readable.from(chunksOf(bytes)),
  Buffer: (bytes) => new Buffer().write(bytes),
  Source: (bytes) => new RecordingSource(bytes, 3000),
  BufferedSource: (bytes) => toSource(bytes),
};

describe.each(Object.entries(KINDS))('%s', (_, make) => {
  test.each([0, 1, 150_001])('gives its %i bytes to toSource and to writeAll', async (size) => {
    const bytes = text(size);
    const source = toSource(make(bytes));
    expectBytes(await source.readByteArray(), bytes);
    expect(await source.exhausted()).toBe(true);
    await source.close();

    const output = new RecordingSink();
    const sink = toSink(output);
    expect(await sink.writeAll(make(bytes))).toBe(size);
    await sink.close();
    expectBytes(output.bytes, bytes);
  });
});

test('a long string keeps a surrogate pair that lies across two reads', async () => {
  const string = `a${'🌊'.repeat(70_000)}`;
  expectBytes(await toSource(string).readByteArray(), new TextEncoder().encode(string));
});

test.each([undefined, null, 5, {}, [1], new Uint16Array(1), Promise.resolve('')])('%o is no input', (value) => {
  expect(() => toSource(value as never)).toThrow(/^input must be a string/);
});

test('a used Response and a locked stream are refused', async () => {
  const response = new Response('a');
  await response.text();
  expect(() => toSource(response)).toThrow(/already been read/);
  const { stream } = stalledStream();
  stream.getReader();
  expect(() => toSource(stream)).toThrow(TypeError);
});

test('chunks of a stream are adopted, and never written to', async () => {
  const backing = new Uint8Array(6000);
  const { used } = pool.stats();
  const source = toSource(stalledStream(backing.subarray(0, 5000)).stream);
  await source.require(5000);
  expect(pool.stats().used).toBe(used);
  source.buffer.writeByte(9);
  backing[0] = 7;
  expect(await source.readByte()).toBe(7);
  expect(backing[5000]).toBe(0);
  await source.close();
});

test('chunks of an iterable are copied', async () => {
  const bytes = noise(50_000);
  async function* reusing() {
    const array = new Uint8Array(5000);
    for (const chunk of chunksOf(bytes, 5000)) {
      array.set(chunk);
      yield array;
    }
  }
  expectBytes(await toSource(reusing()).readByteArray(), bytes);
});

test('an array may be reused once writeAll has resolved', async () => {
  const array = noise(100_000);
  const output = new Buffer();
  await toSink(output).writeAll(array);
  array.fill(0);
  expectBytes(output.readByteArray(), noise(100_000));
});

test('a chunk that is not bytes is an error, and cancels the stream', async () => {
  const { stream, cancelReasons } = stalledStream('text');
  const source = toSource(stream);
  await expect(source.readUtf8()).rejects.toThrow('Each chunk must be a Uint8Array, got "text"');
  expect(cancelReasons).toEqual([expect.any(TypeError)]);
  await source.close();
});

test('closing ends a generator, and destroys a Node stream that was never read', async () => {
  let ended = false;
  async function* endless() {
    try {
      for (;;) yield noise(100_000);
    } finally {
      ended = true;
    }
  }
  const source = toSource(endless());
  await source.readByte();
  await source.close();
  expect(ended).toBe(true);

  const readable = new Readable({ read() {} });
  await toSource(readable).close();
  expect(readable.destroyed).toBe(true);
});

test('closing does not wait for a generator that is stuck', async () => {
  const source = toSource(
    (async function* () {
      yield await never();
    })(),
  );
  const reading = expect(source.readByte()).rejects.toMatchObject({ code: 'CLOSED' });
  await source.close();
  await reading;
});

test('closing one branch of a tee does not wait for the other', async () => {
  const [branch] = stalledStream(noise(10)).stream.tee();
  const source = toSource(branch);
  await source.readByte();
  expect(await isPending(source.close())).toBe(false);
});
