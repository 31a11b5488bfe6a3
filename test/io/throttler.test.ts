import fc from 'fast-check';
import { blackholeSink, Buffer, ClosedError, Throttler, toSink, toSource } from 'millrace';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { noise } from '../support/data.js';
import { checkPoolAfterEach, expectBytes, isPending, RecordingSink, RecordingSource } from '../support/streams.js';

checkPoolAfterEach();
beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => {
  const timerCount = vi.getTimerCount();
  vi.useRealTimers();
  expect(timerCount).toBe(0);
});

const slow = () => new Throttler({ bytesPerSecond: 1000, waitByteCount: 100, maxByteCount: 500 });
const drain = (throttler: Throttler, byteCount: number) =>
  toSink(blackholeSink()).writeAll(throttler.source(noise(byteCount)));

/** How long each job takes on the fake clock. */
async function millisFor(...jobs: Promise<unknown>[]) {
  const start = performance.now();
  const ends = Promise.all(jobs.map((job) => job.then(() => performance.now() - start)));
  // A long job also yields to the real event loop, with no timer set.
  while (await isPending(ends)) await vi.advanceTimersToNextTimerAsync();
  return ends;
}

test('a burst passes at once, and the rest at the rate', async () => {
  expect(await millisFor(drain(slow(), 500), drain(slow(), 2500))).toEqual([0, 2000]);
  expect(await millisFor(drain(new Throttler(), 1_000_000))).toEqual([0]);
});

test('a quiet spell saves up no more than one burst', async () => {
  const throttler = slow();
  await vi.advanceTimersByTimeAsync(60_000);
  expect(await millisFor(drain(throttler, 1500))).toEqual([1000]);
});

test('streams take turns, and one that is stalled costs the others nothing', async () => {
  const throttler = slow();
  await drain(throttler, 500);
  const stalled = throttler.source(new ReadableStream());
  const reading = expect(stalled.read(new Buffer(), 500)).rejects.toThrow(ClosedError);
  expect(await millisFor(drain(throttler, 1000), drain(throttler, 1000))).toEqual([1900, 2000]);
  await stalled.close();
  await reading;
});

test('a new rate reaches a stream that waits', async () => {
  const throttler = slow();
  const job = drain(throttler, 100_000);
  await vi.advanceTimersByTimeAsync(50);
  throttler.bytesPerSecond(0);
  expect(await millisFor(job)).toEqual([0]);
});

test('close and abort end a wait, reach what is wrapped, and leave no timer', async () => {
  const throttler = slow();
  await drain(throttler, 500);
  const failure = new Error('failure');
  const [input, output] = [new RecordingSource(noise(900)), new RecordingSink()];
  const [source, sink] = [throttler.source(input), throttler.sink(output)];
  const waits = Promise.allSettled([source.read(new Buffer(), 900), sink.write(new Buffer().adopt(noise(900)), 900)]);
  await vi.advanceTimersByTimeAsync(10);
  expect(vi.getTimerCount()).toBe(1);
  await source.close(failure);
  await sink.abort(failure);
  expect(await waits).toMatchObject([{ reason: { code: 'CLOSED' } }, { reason: failure }]);
  expect([input.closeReasons, output.abortReasons, vi.getTimerCount()]).toEqual([[failure], [failure], 0]);
});

test('bad arguments are refused', () => {
  expect(() => new Throttler(1000 as never)).toThrow(TypeError);
  for (const options of [{ bytesPerSecond: -1 }, { waitByteCount: 0 }, { waitByteCount: 9, maxByteCount: 8 }]) {
    expect(() => new Throttler(options)).toThrow(RangeError);
  }
});

test('a source and a sink together keep to the rate, and lose nothing', async () => {
  const count = fc.integer({ min: 100, max: 3000 });
  await fc.assert(
    fc.asyncProperty(count, count, count, count, async (bytesPerSecond, maxByteCount, size, step) => {
      const throttler = new Throttler({ bytesPerSecond, maxByteCount, waitByteCount: 50 });
      const bytes = noise(size, step);
      const output = new RecordingSink();
      const reading = toSource(throttler.source(new RecordingSource(bytes, step))).readByteArray();
      const millis = Math.max(...(await millisFor(reading, toSink(throttler.sink(output)).writeAll(bytes))));
      const ideal = (Math.max(0, 2 * size - maxByteCount) * 1000) / bytesPerSecond;
      expect(millis).toBeGreaterThanOrEqual(Math.floor(ideal));
      expect(millis).toBeLessThanOrEqual(ideal + 2);
      expectBytes(await reading, bytes);
      expectBytes(output.bytes, bytes);
    }),
    { numRuns: 40 },
  );
});
