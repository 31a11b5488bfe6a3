import { blackholeSink, Buffer, ForwardingSink, ForwardingSource, toSink } from 'millrace';
import { base64DecodingSource, base64EncodingSink, Pipe, Throttler, TimeoutError, toSource } from 'millrace';
import { expect, test } from 'vitest';
import { noise } from '../support/data.js';
import { checkPoolAfterEach, RecordingSink, RecordingSource } from '../support/streams.js';

checkPoolAfterEach();

test('a subclass sees every read, and the reason for closing goes on', async () => {
  class CountingSource extends ForwardingSource {
    total = 0;
    override async read(sink: Buffer, byteCount: number) {
      const count = await super.read(sink, byteCount);
      this.total += Math.max(count, 0);
      return count;
    }
  }
  const input = new RecordingSource(noise(100_000), 7000);
  const source = new CountingSource(input);
  expect([await toSink(blackholeSink()).writeAll(source), source.total]).toEqual([100_000, 100_000]);
  await source.close('done');
  expect(input.closeReasons).toEqual(['done']);
});

test('a sink passes on all four calls', async () => {
  const output = new RecordingSink();
  const sink = new ForwardingSink(output);
  await sink.write(new Buffer().writeUtf8('abc'), 3);
  await sink.flush();
  await sink.close();
  await sink.abort('why');
  expect(sink.delegate).toBe(output);
  expect([output.text, output.calls, output.abortReasons]).toEqual([
    'abc',
    ['write', 'flush', 'close', 'abort'],
    ['why'],
  ]);
});

test('the blackhole takes only what it is told to', async () => {
  const buffer = new Buffer().writeUtf8('abc');
  await blackholeSink().write(buffer, 2);
  expect(buffer.readUtf8()).toBe('c');
});

test('a delegate of the wrong kind is refused', () => {
  expect(() => new ForwardingSource({} as never)).toThrow(TypeError);
  expect(() => new ForwardingSink({} as never)).toThrow(TypeError);
});

test('a timeout reaches through a stack of wrappers to a pipe', async () => {
  const [silent, full] = [new Pipe(1), new Pipe(1)];
  const throttler = new Throttler({ bytesPerSecond: 1000 });
  const options = { timeoutMillis: 5 };
  const source = toSource(new ForwardingSource(base64DecodingSource(throttler.source(silent.source))), options);
  await expect(source.readByte()).rejects.toThrow(TimeoutError);
  await expect(toSink(silent.sink).writeAll('a')).rejects.toMatchObject({ cause: expect.any(TimeoutError) });
  const sink = toSink(new ForwardingSink(base64EncodingSink(throttler.sink(full.sink))), options);
  await sink.writeAll('abc');
  await expect(sink.flush()).rejects.toThrow(TimeoutError);
  await expect(toSource(full.source).readByte()).rejects.toThrow(TimeoutError);
});
