import { Buffer, toReadableStream, toSink, toSource, toWritableStream } from 'millrace';
import { expect, test } from 'vitest';
import { collect, concat, noise, streamOf } from '../support/data.js';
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
  turn,
} from '../support/streams.js';

checkPoolAfterEach();
const reason = new Error('stop');
const large = noise(300_000);

test('toReadableStream reads on demand, and closes its source at the end', async () => {
  const source = new RecordingSource(large, 1000);
  const stream = toReadableStream(source);
  const reader = stream.getReader();
  await turn();
  expect(source.offset).toBe(0);
  await reader.read();
  await turn();
  expect(source.offset).toBe(1000);
  reader.releaseLock();
  expectBytes(await collect(stream), large.subarray(1000));
  expect(source.closeReasons).toEqual([undefined]);
});

test('cancelling reaches the source during a read', async () => {
  const { opened, open } = gate();
  const source = new RecordingSource(large, Infinity, () => opened);
  const reader = toReadableStream(source).getReader();
  const reading = reader.read();
  await turn();
  await reader.cancel(reason);
  open();
  expect((await reading).done).toBe(true);
  expect(source.closeReasons).toEqual([reason]);
});

test('a failing read errors the stream and closes the source', async () => {
  const source = new RecordingSource(large, Infinity, failWith(reason));
  await expect(collect(toReadableStream(source))).rejects.toBe(reason);
  expect(source.closeReasons).toEqual([reason]);
});

test('a failing close errors the stream, and is not repeated', async () => {
  let closes = 0;
  const close = () => (closes++, Promise.reject(reason));
  await expect(collect(toReadableStream({ read: () => -1, close }))).rejects.toBe(reason);
  expect(closes).toBe(1);
});

test('no view of the pool reaches a stream', async () => {
  for (const size of [1, 8192, 300_000]) {
    const piped = new RecordingStream();
    await toReadableStream(new Buffer().write(large, 0, size)).pipeTo(piped.output);
    const written = new RecordingStream();
    const sink = toSink(written.output);
    void sink.write(large, 0, size);
    await sink.close();
    for (const { chunks } of [piped, written]) {
      expectBytes(concat(chunks), large.subarray(0, size));
      for (const chunk of chunks) expect(chunk.buffer.byteLength).toBe(chunk.length);
    }
  }
});

test('toWritableStream waits for its sink, copies chunks, and closes', async () => {
  const { opened, open } = gate();
  const sink = new RecordingSink({ write: () => opened });
  const writer = toWritableStream(sink).getWriter();
  const chunk = noise(5000);
  const writing = writer.write(chunk);
  expect(await isPending(writer.ready)).toBe(true);
  chunk.fill(0);
  open();
  await writing;
  await writer.close();
  expectBytes(sink.bytes, noise(5000));
  expect(sink.calls).toEqual(['write', 'close']);
});

test.each(['write', 'close'])('a failing %s aborts the sink of toWritableStream', async (name) => {
  const sink = new RecordingSink({ [name]: failWith(reason) });
  await expect(streamOf(large).pipeTo(toWritableStream(sink))).rejects.toBe(reason);
  expect(sink.abortReasons).toEqual([reason]);
});

test('a chunk that is not bytes aborts the sink', async () => {
  const sink = new RecordingSink();
  await expect(
    toWritableStream(sink)
      .getWriter()
      .write('a' as never),
  ).rejects.toThrow(TypeError);
  expect(sink.calls).toEqual(['abort']);
});

test('aborting toWritableStream ends a stuck write', async () => {
  const sink = new RecordingSink({ write: never });
  const writer = toWritableStream(sink).getWriter();
  const writing = expect(writer.write(large)).rejects.toBe(reason);
  await turn();
  expect(await isPending(writer.abort(reason))).toBe(false);
  await writing;
  expect(sink.abortReasons).toEqual([reason]);
});

test('a failing input aborts the far end of a chain of adapters', async () => {
  const output = new RecordingStream();
  const input = new RecordingSource(large, 1000, (offset) => offset > 0 && Promise.reject(reason));
  await expect(toReadableStream(toSource(input)).pipeTo(toWritableStream(toSink(output.output)))).rejects.toBe(reason);
  expect([output.abortReasons, input.closeReasons]).toEqual([[reason], [reason]]);
});

test('the adapters refuse what is not a Source or a Sink', () => {
  expect(() => toReadableStream('text' as never)).toThrow(/^source must be a Source/);
  expect(() => toWritableStream({} as never)).toThrow(/^sink must be a Sink/);
});
