import { createHash, createHmac } from 'node:crypto';
import fc from 'fast-check';
import { Buffer, toSink, toSource } from 'millrace';
import {
  HashingSink,
  HashingSource,
  hmacSha1,
  hmacSha256,
  hmacSha512,
  md5,
  sha1,
  sha256,
  sha512,
} from 'millrace/crypto';
import { describe, expect, test } from 'vitest';
import { chunksOf, noise, streamOf } from '../support/data.js';
import {
  checkPoolAfterEach,
  expectBytes,
  failWith,
  gate,
  never,
  RecordingSink,
  RecordingSource,
  RecordingStream,
  stalledStream,
  turn,
} from '../support/streams.js';

checkPoolAfterEach();

const KEY = noise(40, 9);
const ALGORITHMS = [
  ...Object.entries({ md5, sha1, sha256, sha512 }).map(([name, digest]) => ({
    name,
    parameters: [digest] as [typeof sha256],
    oracle: (bytes: Uint8Array) => createHash(name).update(bytes).digest('hex'),
  })),
  ...Object.entries({ sha1: hmacSha1, sha256: hmacSha256, sha512: hmacSha512 }).map(([name, hmac]) => ({
    name: `HMAC with ${name}`,
    parameters: [hmac, KEY] as unknown as [typeof sha256],
    oracle: (bytes: Uint8Array) => createHmac(name, KEY).update(bytes).digest('hex'),
  })),
];
const sizes = fc
  .array(fc.oneof(fc.integer({ min: 1, max: 200 }), fc.integer({ min: 200, max: 80_000 })), {
    minLength: 1,
    maxLength: 5,
  })
  .map((list) => [...list, 9000]);
const failure = new Error('Broken');

describe.each(ALGORITHMS)('$name', ({ parameters, oracle }) => {
  test('a source has the hash of what was read, after every read', async () => {
    const property = fc.asyncProperty(fc.nat(90_000), sizes, sizes, async (size, chunkSizes, readSizes) => {
      const bytes = noise(size);
      const source = new HashingSource(streamOf(bytes, chunkSizes), ...parameters);
      const read = new Buffer();
      let index = 0;
      do expect(source.hash.hex()).toBe(oracle(bytes.subarray(0, read.size)));
      while ((await source.read(read, readSizes[index++ % readSizes.length])) !== -1);
      await source.close();
      expectBytes(read.readByteArray(), bytes);
      expect(source.hash.hex()).toBe(oracle(bytes));
    });
    await fc.assert(property, { numRuns: 10 });
  });

  test('a sink has the hash of what was written, after every write', async () => {
    const property = fc.asyncProperty(fc.nat(90_000), sizes, async (size, writeSizes) => {
      const bytes = noise(size);
      const written = new RecordingStream();
      const sink = new HashingSink(written.output, ...parameters);
      const unwritten = new Buffer().write(bytes);
      for (const { length } of chunksOf(bytes, writeSizes)) {
        await sink.write(unwritten, length);
        expect(sink.hash.hex()).toBe(oracle(bytes.subarray(0, size - unwritten.size)));
      }
      await sink.close();
      expectBytes(written.bytes, bytes);
      expect(sink.hash.hex()).toBe(oracle(bytes));
    });
    await fc.assert(property, { numRuns: 10 });
  });
});

test('a source hashes only its own bytes, though the target is drained while it waits', async () => {
  const { opened, open } = gate();
  const source = new HashingSource(new RecordingSource(noise(10), Infinity, () => opened), sha256);
  const target = new Buffer().writeUtf8('earlier');
  const read = source.read(target, 100);
  target.skip(3);
  open();
  expect(await read).toBe(10);
  expect(source.hash.hex()).toBe(sha256(noise(10)).hex());
  expect(target.readByteArray()).toHaveLength(14);
});

test('bytes that come before a failure are delivered and hashed', async () => {
  const read = (sink: Buffer) => (sink.writeUtf8('abc'), Promise.reject(failure));
  const source = new HashingSource({ read, close() {} }, sha256);
  const target = new Buffer();
  await expect(source.read(target, 10)).rejects.toBe(failure);
  expect(target.readUtf8()).toBe('abc');
  expect(source.hash.hex()).toBe(sha256('abc').hex());
});

test('cancelling a read reaches the input', async () => {
  const { stream, cancelReasons } = stalledStream();
  const controller = new AbortController();
  const read = toSource(new HashingSource(stream, sha256), { signal: controller.signal }).readByteArray();
  await turn();
  controller.abort(failure);
  await expect(read).rejects.toBe(failure);
  await turn();
  expect(cancelReasons).toEqual([failure]);
});

test('writes that nobody awaits are hashed in order, and flush and close are passed on', async () => {
  const output = new RecordingSink();
  const sink = new HashingSink(output, sha256);
  const source = new Buffer().writeUtf8('abcdef');
  await Promise.all([sink.write(source, 2), sink.write(source, 4), sink.flush(), sink.close()]);
  expect(output.calls).toEqual(['write', 'write', 'flush', 'close']);
  expect(output.text).toBe('abcdef');
  expect(sink.hash.hex()).toBe(sha256('abcdef').hex());
});

test('an abort reaches the output while a write waits', async () => {
  const output = new RecordingSink({ write: never });
  const sink = new HashingSink(output, sha256);
  const write = sink.write(new Buffer().writeUtf8('abc'), 3);
  await sink.abort(failure);
  await expect(write).rejects.toBe(failure);
  expect(output.abortReasons).toEqual([failure]);
});

test('a failed write surfaces at close, and aborts the output', async () => {
  const output = new RecordingSink({ write: failWith(failure) });
  const sink = toSink(new HashingSink(output, sha256));
  void sink.writeUtf8('abc');
  await expect(sink.close()).rejects.toBe(failure);
  expect(output.calls).toEqual(['write', 'abort']);
});

test('changing the key afterwards changes nothing', async () => {
  const key = noise(32);
  const sink = new HashingSink(new RecordingSink(), hmacSha256, key);
  key.fill(0);
  await sink.write(new Buffer().writeUtf8('abc'), 3);
  expect(sink.hash.hex()).toBe(hmacSha256(noise(32), 'abc').hex());
});

test.each([
  [['sha256'], /^algorithm must be a digest or HMAC function/],
  [[() => sha256('')], /^algorithm must be/],
  [[hmacSha256], /^key must be/],
  [[sha256, KEY], /^A key was given with a digest/],
])('bad arguments (%#) leave the stream unlocked', (list, message) => {
  const parameters = list as [typeof sha256];
  const { readable, writable } = new TransformStream();
  expect(() => new HashingSource(readable, ...parameters)).toThrow(message);
  expect(() => new HashingSink(writable, ...parameters)).toThrow(TypeError);
  expect([readable.locked, writable.locked]).toEqual([false, false]);
});
