import { inspect } from 'node:util';
import { serialize } from 'node:v8';
import { Buffer, toReadableStream, toSink, toSource } from 'millrace';
import { describe, expect, test } from 'vitest';
import { concat, firstDifference, noise } from '../support/data.js';

function collectingStream(chunks: Uint8Array[]) {
  return new WritableStream<Uint8Array>({ write: (chunk) => void chunks.push(chunk) });
}

const WAYS_OUT: Record<string, (buffer: Buffer) => Uint8Array[] | Promise<Uint8Array[]>> = {
  readByteArray: (buffer) => [buffer.readByteArray()],
  readByteString: (buffer) => [buffer.readByteString().toByteArray()],
  snapshot: (buffer) => [buffer.snapshot().toByteArray()],
  toSource: async (buffer) => [await toSource(buffer).readByteArray()],
  async toReadableStream(buffer) {
    const chunks: Uint8Array[] = [];
    await toReadableStream(buffer).pipeTo(collectingStream(chunks));
    return chunks;
  },
  async toSink(buffer) {
    const chunks: Uint8Array[] = [];
    const sink = toSink(collectingStream(chunks));
    await sink.write(buffer, buffer.size);
    await sink.close();
    return chunks;
  },
};

describe.each(Object.entries(WAYS_OUT))('%s', (_, takeOut) => {
  test.each([10, 8192, 100_000])('hands out %i bytes, and no view of the pool', async (byteCount) => {
    const bytes = noise(byteCount);
    const chunks = await takeOut(new Buffer().write(bytes));
    new Buffer().write(noise(200_000, 2)).clear();
    expect(firstDifference(concat(chunks), bytes)).toBe(-1);
    for (const chunk of chunks) expect(chunk.buffer.byteLength).toBe(chunk.length);
  });
});

test('logging or serializing a buffer shows no pool memory', () => {
  const buffer = new Buffer().writeUtf8('abc');
  expect(Reflect.ownKeys(buffer)).toEqual([]);
  expect(serialize(buffer).length).toBeLessThan(100);
  expect(inspect(buffer, { showHidden: true, depth: null })).not.toMatch(/Uint8Array|ArrayBuffer/);
});

test('a byte string outlives the segments it came from, and cannot be changed', () => {
  const buffer = new Buffer().writeUtf8('first');
  const strings = [buffer.snapshot(), buffer.readByteString()];
  buffer.writeUtf8('other');
  for (const string of strings) string.toByteArray().fill(0);
  expect(strings.map((string) => string.utf8())).toEqual(['first', 'first']);
});
