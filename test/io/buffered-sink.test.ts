import { getEventListeners } from 'node:events';
import { Buffer, toSink, toWritableStream } from 'millrace';
import { describe, expect, test } from 'vitest';
import { noise } from '../support/data.js';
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
} from '../support/streams.js';

checkPoolAfterEach();
const reason = new Error('stop');
const large = noise(300_000);

describe.each([RecordingSink, RecordingStream].map((Output) => ({ name: Output.name, Output })))(
  'over a $name',
  ({ Output }) => {
    test('every number write agrees with Buffer', async () => {
      const recording = new Output();
      const sink = toSink(recording.output);
      const model = new Buffer().writeByte(1);
      void sink.writeByte(1);
      for (const type of ['Short', 'Int', 'Long', 'Float', 'Double']) {
        for (const name of [`write${type}`, `write${type}Le`] as 'writeInt'[]) {
          const value = (type === 'Long' ? -258n : -258) as number;
          model[name](value);
          void sink[name](value);
        }
      }
      await sink.close();
      expectBytes(recording.bytes, model.readByteArray());
    });

    test('small writes wait in the buffer, and a large one waits for the output', async () => {
      const { opened, open } = gate();
      const recording = new Output({ write: () => opened });
      const sink = toSink(recording.output);
      await sink.writeUtf8('a');
      expect(recording.calls).toEqual([]);
      const writing = sink.write(large);
      expect(await isPending(writing)).toBe(true);
      open();
      await writing;
      await sink.flush();
      expect(recording.bytes.length).toBe(large.length + 1);
    });

    test('writeAll reads no faster than the output writes, and leaves a Source open', async () => {
      const { opened, open } = gate();
      const input = new RecordingSource(large);
      const writing = toSink(new Output({ write: () => opened }).output).writeAll(input);
      await turn();
      expect(input.offset).toBe(65_536);
      open();
      expect(await writing).toBe(large.length);
      expect(input.closeReasons).toEqual([]);
    });

    test.each(['flush', 'close'] as const)('the failure of unawaited writes surfaces at %s', async (end) => {
      const recording = new Output({ write: failWith(reason) });
      const sink = toSink(recording.output);
      void sink.write(large);
      void sink.writeAll('queued');
      void sink.emit();
      await turn();
      void sink.writeByte(1);
      await turn();
      await expect(sink[end]()).rejects.toBe(reason);
      expect(recording.calls).not.toContain('close');
    });

    test('an unawaited bad argument aborts the output', async () => {
      const recording = new Output();
      const sink = toSink(recording.output);
      void sink.writeUtf8('a');
      void sink.writeUtf8(5 as never);
      await expect(sink.close()).rejects.toThrow(TypeError);
      expect(recording.calls).toEqual(['abort']);
    });

    test('a failing input aborts the output', async () => {
      const recording = new Output();
      const input = new RecordingSource(large, 1000, (offset) => offset > 0 && Promise.reject(reason));
      await expect(toSink(recording.output).writeAll(input)).rejects.toBe(reason);
      await turn();
      expect([recording.abortReasons, input.closeReasons]).toEqual([[reason], [reason]]);
    });

    test('a signal cancels the input and the output of writeAll, and the inputs behind it', async () => {
      const recording = new Output();
      const inputs = [stalledStream(noise(10)), stalledStream()];
      const controller = new AbortController();
      const sink = toSink(recording.output, controller);
      const writes = inputs.map(({ stream }) => sink.writeAll(stream));
      await turn();
      controller.abort(reason);
      for (const writing of writes) await expect(writing).rejects.toBe(reason);
      await turn();
      for (const { cancelReasons } of inputs) expect(cancelReasons).toEqual([reason]);
      expect(recording.abortReasons).toEqual([reason]);
    });

    test.each(['emit', 'flush', 'close'] as const)('a signal ends a stuck %s', async (name) => {
      const sink = toSink(new Output({ write: never }).output);
      const controller = new AbortController();
      void sink.writeUtf8('a');
      const waiting = sink[name](controller);
      await turn();
      controller.abort(reason);
      await expect(waiting).rejects.toBe(reason);
    });

    test('abort ends a stuck write', async () => {
      const sink = toSink(new Output({ write: never }).output);
      const writing = sink.write(large);
      await turn();
      await sink.abort(reason);
      await expect(writing).rejects.toBe(reason);
      await expect(sink.close()).rejects.toBe(reason);
    });

    test('a signal that has aborted lets nothing through', async () => {
      const recording = new Output();
      const sink = toSink(recording.output, { signal: AbortSignal.abort(reason) });
      await expect(sink.writeByte(1)).rejects.toBe(reason);
      expect(recording.calls).toEqual(['abort']);
    });

    test('after close, another close or an abort does nothing, and all else is an error', async () => {
      const recording = new Output();
      const { signal } = new AbortController();
      const sink = toSink(recording.output, { signal });
      await Promise.all([sink.close({ signal }), sink.close()]);
      await sink.abort(reason);
      for (const call of [sink.writeByte(1), sink.write(large), sink.writeAll('a'), sink.emit(), sink.flush()]) {
        await expect(call).rejects.toMatchObject({ code: 'CLOSED' });
      }
      expect(recording.calls).toEqual(['close']);
      expect(getEventListeners(signal, 'abort')).toEqual([]);
    });

    test('await using writes the rest and closes', async () => {
      const recording = new Output();
      {
        await using sink = toSink(recording.output);
        void sink.writeUtf8('rest');
      }
      expect([recording.text, recording.calls]).toEqual(['rest', ['write', 'close']]);
    });
  },
);

test.each([
  ['write', ['write', 'abort']],
  ['close', ['write', 'close', 'abort']],
])('a failing %s during close releases the sink, and the first error wins', async (name, calls) => {
  const output = new RecordingSink({ [name]: failWith(reason), abort: failWith(new Error('second')) });
  const sink = toSink(output);
  await sink.writeUtf8('last');
  await expect(sink.close()).rejects.toBe(reason);
  await sink.close();
  expect(output.calls).toEqual(calls);
});

test('flush reaches the wrapped sink, and emit does not flush', async () => {
  const output = new RecordingSink();
  const sink = toSink(output);
  sink.buffer.writeUtf8('a');
  await sink.emitCompleteSegments();
  expect(output.calls).toEqual([]);
  await sink.emit();
  await sink.flush();
  expect(output.calls).toEqual(['write', 'flush']);
});

test('a stream that fails between writes ends a writeAll that waits for its input', async () => {
  let fail!: () => void;
  const sink = toSink(new WritableStream({ start: (controller) => void (fail = () => controller.error(reason)) }));
  const writing = sink.writeAll(stalledStream().stream);
  fail();
  await expect(writing).rejects.toBe(reason);
});

test('a bad signal loses no bytes', async () => {
  const output = new RecordingSink();
  const sink = toSink(output);
  void sink.writeUtf8('kept');
  await expect(async () => sink.flush({ signal: {} as never })).rejects.toThrow(TypeError);
  await sink.close();
  expect(output.text).toBe('kept');
});

test('a sink that takes only part of a write is an error', async () => {
  const partial = () => Object.assign(new RecordingSink(), { write: (source: Buffer) => source.skip(1) });
  const error = { code: 'INVALID_STATE' };
  await expect(toSink(partial()).write(large)).rejects.toMatchObject(error);
  await expect(toSink(partial()).writeAll(large)).rejects.toMatchObject(error);
  await expect(toWritableStream(partial()).getWriter().write(large)).rejects.toMatchObject(error);
});

test.each([undefined, {}, { write() {}, close() {} }])('%o is no output', (value) => {
  expect(() => toSink(value as never)).toThrow(/^output must be/);
});
