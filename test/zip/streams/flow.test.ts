import { deflateRawSync, gzipSync } from 'node:zlib';
import { Buffer, pool } from 'millrace';
import { gunzipSink, gunzipSource, gzipSink, gzipSource, zlibSink } from 'millrace/zip';
import { expect, test } from 'vitest';
import { pakoCodec } from '../../../src/zip/codec/pako-codec.js';
import { CRC_32 } from '../../../src/zip/streams/checksum.js';
import { Inflater } from '../../../src/zip/streams/inflater.js';
import { noise, text } from '../../support/data.js';
import {
  checkPoolAfterEach,
  expectBytes,
  failWith,
  gate,
  isPending,
  never,
  RecordingSink,
  RecordingSource,
  RecordingStream,
  stalledStream,
  turn,
} from '../../support/streams.js';
import { corrupt, readAndClose, UNFINISHED } from './formats.js';

checkPoolAfterEach();

const BOMB = gzipSync(new Uint8Array(16 << 20));
const REASON = new Error('stop');

test('reading one byte of a bomb inflates one chunk', async () => {
  const before = pool.stats().used;
  const source = gunzipSource(BOMB);
  await source.readByte();
  expect(source.buffer.size).toBeLessThan(65_536);
  expect(pool.stats().used - before).toBeLessThanOrEqual(2 * 65_536);
  await source.close();
});

test('a bomb written to a sink waits for the output', async () => {
  const before = pool.stats().used;
  const { opened, open } = gate();
  const sink = gunzipSink(new RecordingSink({ write: () => (open(), never()) }));
  void sink.write(BOMB);
  const closing = sink.close();
  await opened;
  expect(await isPending(closing)).toBe(true);
  expect(pool.stats().used - before).toBeLessThanOrEqual(2 * 65_536);
  await sink.abort(REASON);
  await expect(closing).rejects.toBe(REASON);
});

test('a compressing source reads only a block ahead', async () => {
  const input = new RecordingSource(noise(2_000_000));
  const source = gzipSource(input);
  await turn();
  expect(input.offset).toBe(0);
  await source.readByte();
  expect(input.offset).toBeLessThanOrEqual(5 * 65_536);
  await source.close();
  expect(input.closeReasons).toHaveLength(1);
});

test.each([gzipSource, gunzipSource])('a signal ends a stalled read, and cancels the input', async (open) => {
  const { stream, cancelReasons } = stalledStream(gzipSync('start', UNFINISHED));
  const controller = new AbortController();
  const reading = open(stream, { signal: controller.signal }).readByteArray();
  expect(await isPending(reading)).toBe(true);
  controller.abort(REASON);
  await expect(reading).rejects.toBe(REASON);
  expect(cancelReasons).toEqual([REASON]);
});

test('corrupt input is cancelled', async () => {
  const { stream, cancelReasons } = stalledStream(text(10));
  await expect(gunzipSource(stream).readUtf8()).rejects.toMatchObject(corrupt('Not a gzip'));
  expect(cancelReasons).toMatchObject([corrupt()]);
});

test.each([gzipSource, gunzipSource])("an input's failure is passed on", async (open) => {
  const input = new RecordingSource(gzipSync(text(999)), 50, (offset) => offset > 0 && failWith(REASON)());
  await expect(readAndClose(open(input))).rejects.toBe(REASON);
});

test.each(['write', 'flush', 'close'])("an output's failure to %s is passed on, and aborts it", async (call) => {
  const output = new RecordingSink({ [call]: failWith(REASON) });
  const sink = gzipSink(output);
  void sink.writeUtf8('hello');
  void sink.flush();
  await expect(sink.close()).rejects.toBe(REASON);
  expect(output.abortReasons).toEqual([REASON]);
});

test('a stream that fails between writes fails the next one', async () => {
  const sink = gzipSink(new WritableStream({ start: (controller) => controller.error(REASON) }));
  await turn();
  await expect(sink.writeByte(1)).rejects.toBe(REASON);
});

test('after an abort in the middle of compressing, nothing is written or kept', async () => {
  const [entered, resumed] = [gate(), gate()];
  const codec: typeof pakoCodec = {
    name: 'gated',
    async deflate(...parameters) {
      entered.open();
      await resumed.opened;
      await pakoCodec.deflate(...parameters);
    },
  };
  const output = new RecordingSink();
  const controller = new AbortController();
  const sink = gzipSink(output, { codec, signal: controller.signal });
  void sink.write(text(1000));
  const closing = sink.close();
  await entered.opened;
  controller.abort(REASON);
  await expect(closing).rejects.toBe(REASON);
  resumed.open();
  await turn();
  expect(output.calls).toEqual(['abort']);
});

test('bad options are refused before the output is locked', () => {
  const { output } = new RecordingStream();
  expect(() => gzipSink(output, { level: 10 })).toThrow(RangeError);
  expect(() => gzipSink(output, { codec: {} as never })).toThrow(/codec must be/);
  expect(() => gzipSink(output, { dictionary: text(9) } as never)).toThrow(/gzip has no dictionary/);
  expect(() => zlibSink(output, { dictionary: 'words' as never })).toThrow(/dictionary must be/);
  expect(output.locked).toBe(false);
});

test.each([1, 257, 5000])('an Inflater gives %i bytes at most, and leaves what follows the stream', (limit) => {
  const bytes = text(20_000);
  const input = new Buffer().write(deflateRawSync(bytes)).writeUtf8('next');
  const output = new Buffer();
  const inflater = new Inflater('The entry', CRC_32);
  let largest = 0;
  while (!inflater.isFinished) largest = Math.max(largest, inflater.inflate(input, output, limit));
  expect(largest).toBe(limit);
  expect(inflater.size).toBe(bytes.length);
  expectBytes(output.readByteArray(), bytes);
  expect(input.readUtf8()).toBe('next');
});
