import { getEventListeners } from 'node:events';
import {
  Buffer,
  type BufferedSource,
  EofError,
  type Source,
  toReadableStream,
  toSink,
  toSource,
  type WaitOptions,
} from 'millrace';
import { describe, expect, test } from 'vitest';
import { collect, noise } from '../support/data.js';
import {
  checkPoolAfterEach,
  failWith,
  gate,
  RecordingSink,
  RecordingSource,
  stalledStream,
  turn,
} from '../support/streams.js';

checkPoolAfterEach();
const reason = new Error('stop');

test('every number read agrees with Buffer, a byte at a time and unawaited', async () => {
  const names = ['Short', 'UShort', 'Int', 'UInt', 'Long', 'ULong', 'Float', 'Double']
    .flatMap((type) => [`read${type}`, `read${type}Le`])
    .concat('readByte', 'readUByte') as 'readInt'[];
  const model = new Buffer().write(noise(82));
  const source = toSource(new RecordingSource(noise(82), 1));
  expect(await Promise.all(names.map((name) => source[name]()))).toEqual(names.map((name) => model[name]()));
  expect(await source.exhausted()).toBe(true);
});

test('a read past the end consumes nothing', async () => {
  const source = toSource('abc');
  await expect(source.readInt()).rejects.toThrow('Expected 4 bytes, but the input ends after 3');
  await expect(source.require(4)).rejects.toThrow(EofError);
  expect(await source.request(4)).toBe(false);
  expect(await source.readUtf8()).toBe('abc');
  expect(await source.read(new Buffer(), 1)).toBe(-1);
  await expect(toSource('abc').skip(4)).rejects.toThrow('ends after 3');
});

test.each([-1, 1.5, NaN])('a count of %d is refused, and the source lives on', async (count) => {
  const source = toSource('abc');
  for (const name of ['request', 'require', 'skip', 'readUtf8', 'readByteArray'] as const) {
    await expect(source[name](count)).rejects.toThrow(RangeError);
  }
  expect(await source.readUtf8()).toBe('abc');
});

test('it reads no further than it is asked, and skips in flat memory', async () => {
  let largest = 0;
  const input = new RecordingSource(noise(1_000_000), 1000, () => (largest = Math.max(largest, source.buffer.size)));
  const source: BufferedSource = toSource(input);
  await turn();
  expect(input.offset).toBe(0);
  expect(await source.indexOf(0, 1500, 1500)).toBe(-1);
  await source.skip(500_001);
  await turn();
  expect([input.offset, largest]).toEqual([501_000, 0]);
  await source.close();
});

test('the buffer may be read while a request waits', async () => {
  const source = toSource(new RecordingSource(noise(30), 10, turn));
  await source.require(10);
  const waiting = source.request(11);
  source.buffer.skip(5);
  expect(await waiting).toBe(true);
  expect(await source.readByteArray()).toEqual(noise(30).slice(5));
});

const READS: Record<string, (source: BufferedSource, options?: WaitOptions) => Promise<unknown>> = {
  readLong: (source, options) => source.readLong(options),
  request: (source, options) => source.request(9, options),
  require: (source, options) => source.require(9, options),
  readUtf8: (source, options) => source.readUtf8(undefined, options),
  readByteArray: (source, options) => source.readByteArray(9, options),
  readByteString: (source, options) => source.readByteString(9, options),
  skip: (source, options) => source.skip(9, options),
  indexOf: (source, options) => source.indexOf(1, 0, Infinity, options),
};

describe.each(Object.entries(READS))('%s', (_, read) => {
  test.each(['call', 'source'])('rejects with the reason of a signal on the %s, and cancels the input', async (on) => {
    const { stream, cancelReasons } = stalledStream(new Uint8Array(3));
    const controller = new AbortController();
    const source = toSource(toSource(stream), on === 'source' ? controller : undefined);
    const reading = read(source, on === 'call' ? controller : undefined);
    await turn();
    controller.abort(reason);
    await expect(reading).rejects.toBe(reason);
    await expect(read(source)).rejects.toBe(reason);
    await source.close();
    expect(cancelReasons).toEqual([reason]);
  });

  test('fails when the source is closed under it, and after', async () => {
    const source = toSource(stalledStream(new Uint8Array(3)).stream);
    const reading = expect(read(source)).rejects.toMatchObject({ code: 'CLOSED' });
    await turn();
    await source.close();
    await reading;
    await expect(read(source)).rejects.toMatchObject({ code: 'CLOSED' });
  });
});

test('an aborted signal wins over bytes in hand', async () => {
  const source = toSource('abc');
  await source.require(3);
  await expect(source.readByte({ signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
});

test('no listener stays on a signal', async () => {
  const { signal } = new AbortController();
  const source = toSource('abc', { signal });
  await source.readByte({ signal });
  await source.close();
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('bytes that come after a close are dropped', async () => {
  const { opened, open } = gate();
  const source = toSource(new RecordingSource(noise(20_000), Infinity, () => opened));
  const reading = expect(source.readByte()).rejects.toMatchObject({ code: 'CLOSED' });
  await source.close();
  open();
  await reading;
  await turn();
  expect(source.buffer.size).toBe(0);
});

test('bytes of a read that itself aborts the signal are dropped', async () => {
  const controller = new AbortController();
  const read = (sink: Buffer) => (controller.abort(reason), sink.writeByte(1).size);
  const source = toSource({ read, close() {} }, controller);
  await expect(source.readByte()).rejects.toBe(reason);
  expect(source.buffer.size).toBe(0);
});

test('await using closes, and the input is closed once', async () => {
  const input = new RecordingSource(noise(100));
  {
    await using source = toSource(input);
    await source.readByte();
  }
  expect(input.closeReasons).toEqual([undefined]);
});

test('only the first close reports a failure to close', async () => {
  const source = toSource({ read: () => -1, close: failWith(reason) });
  await expect(source.close()).rejects.toBe(reason);
  await source.close();
});

test('a failure never passes for the end, and the bytes before it can be read', async () => {
  const steps = [(sink: Buffer) => sink.writeUtf8('abc').size, failWith(reason)];
  const source = toSource({ read: (sink: Buffer) => steps.shift()?.(sink) ?? -1, close() {} });
  await expect(source.readUtf8()).rejects.toBe(reason);
  await expect(source.readUtf8()).rejects.toBe(reason);
  expect(await source.readUtf8(3)).toBe('abc');
  await expect(source.exhausted()).rejects.toBe(reason);
});

describe.each<[string, number, unknown]>([
  ['gives 0', 0, 0],
  ['gives nothing', 3, undefined],
  ['gives a string', 3, '3'],
  ['counts bytes that it did not append', 0, 3],
  ['appends more than it counts', 5, 3],
  ['appends bytes with its end', 3, -1],
])('a source that %s', (_, appended, result) => {
  test.each<[string, (source: Source) => Promise<unknown>]>([
    ['toSource', (source) => toSource(source).readByteArray()],
    ['writeAll', (source) => toSink(new RecordingSink()).writeAll(source)],
    ['toReadableStream', (source) => collect(toReadableStream(source))],
  ])('is an error in %s', async (_, consume) => {
    let reads = 0;
    const read = (sink: Buffer) => (reads++ > 0 ? -1 : (sink.write(noise(appended)), result as number));
    await expect(consume({ read, close() {} })).rejects.toMatchObject({ code: 'INVALID_STATE' });
  });
});
