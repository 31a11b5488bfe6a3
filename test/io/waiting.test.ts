import { Buffer, type BufferedSource, Options, toSink, toSource } from 'millrace';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { noise } from '../support/data.js';
import {
  checkPoolAfterEach,
  failWith,
  isPending,
  never,
  RecordingSink,
  RecordingSource,
  RecordingStream,
  stalledStream,
  turn,
} from '../support/streams.js';

checkPoolAfterEach();
const latin1 = (text: string) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
const TIMEOUT = { name: 'TimeoutError', code: 'TIMEOUT' };

test.each<[string, (source: BufferedSource) => Promise<unknown>]>([
  ['', (source) => source.read(new Uint8Array(0))],
  ['', (source) => source.readString('klingon')],
  ['12 ', (source) => source.readDecimalLong()],
  ['1'.repeat(20), (source) => source.readDecimalLong()],
  ['f'.repeat(17), (source) => source.readHexadecimalUnsignedLong()],
  ['\x80\x01', (source) => source.readVarint()],
  ['\x80'.repeat(10), (source) => source.readVarintLong()],
  ['\xe0\x80', (source) => source.readUtf8CodePoint()],
  ['abcd', (source) => source.readUtf8LineStrict(3)],
  ['\n', (source) => source.lines().next()],
  ['ab', (source) => source.select(Options.of('ab', 'abc'))],
  ['ax', (source) => source.rangeEquals(0, latin1('abcdef'))],
  ['xax', (source) => source.indexOf(latin1('abcdef'), 0, 2)],
  ['ab', (source) => source.indexOfElement(latin1('z'), 0, 2)],
])('%j is enough to settle %s', async (text, read) => {
  await using source = toSource(stalledStream(...[...text].map(latin1)).stream);
  const reading = read(source);
  await Promise.race([reading.catch(() => {}), turn().then(turn).then(turn)]);
  expect(await isPending(reading)).toBe(false);
});

test('a search goes on from where it stopped', async () => {
  await using source = toSource(new RecordingSource(new Uint8Array(300), 100));
  const indexOf = vi.spyOn(source.buffer, 'indexOf');
  expect(await source.indexOf(latin1('abc'))).toBe(-1);
  expect([...new Set(indexOf.mock.calls.map(([, from]) => from))]).toEqual([0, 98, 198]);
});

test('a peek starts after the reads called before it', async () => {
  await using source = toSource(new RecordingSource(latin1('abcd'), 1));
  void source.skip(2);
  expect(await source.peek().readUtf8()).toBe('cd');
});

test('a failure of readAll closes the source and aborts the sink', async () => {
  const error = new Error('full');
  const [input, sink] = [new RecordingSource(noise(9)), new RecordingSink({ write: failWith(error) })];
  await expect(toSource(input).readAll(sink)).rejects.toBe(error);
  expect([input.closeReasons, sink.abortReasons]).toEqual([[error], [error]]);
});

test.each(['writeAll', 'readAll'])('%s lets timers run though neither side waits', async (name) => {
  const source = { read: (sink: Buffer) => sink.writeByte(0).size, close() {} };
  const sink = { write: (bytes: Buffer) => bytes.clear(), flush() {}, close() {}, abort() {} };
  const options = { timeoutMillis: 5 };
  const copy = name === 'writeAll' ? toSink(sink).writeAll(source, options) : toSource(source).readAll(sink, options);
  await expect(copy).rejects.toMatchObject(TIMEOUT);
});

describe('time limits', () => {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] }));
  afterEach(() => {
    const timerCount = vi.getTimerCount();
    vi.useRealTimers();
    expect(timerCount, 'timers left').toBe(0);
  });
  const delay = () => new Promise((resolve) => setTimeout(resolve, 60));
  const slowSource = () => new RecordingSource(noise(4), 1, delay);

  async function expectTimeoutAfter(millis: number, work: Promise<unknown>) {
    const outcome = work.catch((error) => error);
    await vi.advanceTimersByTimeAsync(millis - 1);
    expect(await isPending(outcome)).toBe(true);
    await vi.advanceTimersByTimeAsync(1);
    expect(await outcome).toMatchObject(TIMEOUT);
    return outcome;
  }

  test.each([100, 2 ** 32])('a timeout of %d ms cancels through every wrapper, for good', async (timeoutMillis) => {
    const { stream, cancelReasons } = stalledStream();
    const source = toSource(toSource(stream));
    const error = await expectTimeoutAfter(timeoutMillis, source.readByte({ timeoutMillis }));
    await expect(source.readByte()).rejects.toBe(error);
    expect(cancelReasons).toEqual([error]);
  });

  test('on a call it is for the whole call', async () => {
    await expectTimeoutAfter(100, toSource(slowSource()).readInt({ timeoutMillis: 100 }));
    await vi.advanceTimersByTimeAsync(20);
  });

  test('on a source it is for each wait', async () => {
    const reading = toSource(slowSource(), { timeoutMillis: 100 }).readByteArray(4);
    await vi.advanceTimersByTimeAsync(240);
    expect(await reading).toEqual(noise(4));
    await expectTimeoutAfter(
      100,
      toSource(toSource(stalledStream().stream, { timeoutMillis: 100 }))
        .lines()
        .next(),
    );
  });

  test('a call that is queued behind a stuck one times out', async () => {
    const source = toSource(stalledStream().stream);
    await expectTimeoutAfter(
      100,
      Promise.any([source.readByte(), source.readByte({ timeoutMillis: 100 })]).catch(({ errors }) =>
        Promise.reject(errors[1]),
      ),
    );
  });

  test('a deadline spans calls, and wins over bytes in hand', async () => {
    const options = { deadlineAtMillis: Date.now() + 100 };
    const [slow, ready, sink] = [
      toSource(slowSource(), options),
      toSource('ab', options),
      toSink(new RecordingSink(), options),
    ];
    await ready.readByte();
    await expectTimeoutAfter(
      100,
      slow.readByte().then(() => slow.readByte()),
    );
    for (const call of [() => ready.readByte(), () => sink.writeByte(1), () => toSource('a').readByte(options)]) {
      await expect(call()).rejects.toMatchObject(TIMEOUT);
    }
    await vi.advanceTimersByTimeAsync(20);
  });

  test.each(['call', 'sink'])('a timeout on the %s aborts a stuck output', async (on) => {
    const output = new RecordingSink({ write: never });
    const limits = { timeoutMillis: 100 };
    const sink = toSink(toSink(output), on === 'sink' ? limits : undefined);
    await sink.writeByte(1);
    const error = await expectTimeoutAfter(100, sink.close(on === 'call' ? limits : undefined));
    expect(output.abortReasons).toEqual([error]);
  });

  test('a large write that makes progress does not time out', async () => {
    const output = new RecordingStream({ write: delay });
    const writing = toSink(output.output, { timeoutMillis: 100 }).write(noise(2 ** 20));
    await vi.advanceTimersByTimeAsync(16 * 60);
    await writing;
    expect(output.bytes.length).toBe(2 ** 20);
  });

  test('a peek that times out leaves its source as it was', async () => {
    await using source = toSource(stalledStream(latin1('ab')).stream);
    await expectTimeoutAfter(100, source.peek().readInt({ timeoutMillis: 100 }));
    expect(await source.readUtf8(2)).toBe('ab');
  });

  test('work that does not wait makes no timer', async () => {
    const timers = vi.spyOn(globalThis, 'setTimeout');
    const limits = { timeoutMillis: 100, deadlineAtMillis: Date.now() + 100 };
    const buffer = new Buffer();
    const sink = toSink(buffer, limits);
    await sink.writeAll('abc', limits);
    await sink.close(limits);
    expect(await toSource(buffer, limits).readUtf8(undefined, limits)).toBe('abc');
    expect(timers).not.toHaveBeenCalled();
    timers.mockRestore();
  });

  test.each([0, -1, NaN, '5'])('a timeout of %j is refused', async (timeoutMillis) => {
    const options = { timeoutMillis } as never;
    const { stream } = stalledStream();
    expect(() => toSource(stream, options)).toThrow('timeoutMillis must be');
    expect(stream.locked).toBe(false);
    await expect(toSource('a').readByte(options)).rejects.toThrow('timeoutMillis must be');
    expect(() => toSink(new Buffer()).flush(options)).toThrow('timeoutMillis must be');
  });
});
