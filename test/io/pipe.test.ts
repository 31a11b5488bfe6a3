import fc from 'fast-check';
import { Buffer, ClosedError, InvalidStateError, Pipe, toSink, toSource } from 'millrace';
import { expect, test } from 'vitest';
import { chunksOf, noise } from '../support/data.js';
import { checkPoolAfterEach, expectBytes, failWith, gate, isPending, never } from '../support/streams.js';
import { RecordingSink, RecordingStream, turn } from '../support/streams.js';

checkPoolAfterEach();

const failure = new Error('failure');
const write = async (pipe: Pipe, text: string) =>
  pipe.sink.write(new Buffer().adopt(new TextEncoder().encode(text)), text.length);
async function read(pipe: Pipe) {
  const buffer = new Buffer();
  return (await pipe.source.read(buffer, 100)) < 0 ? -1 : buffer.readUtf8();
}

test('the writer waits while the pipe is full', async () => {
  const pipe = new Pipe(3);
  const writing = write(pipe, 'abcde');
  expect(await isPending(writing)).toBe(true);
  expect(await read(pipe)).toBe('abc');
  await writing;
  await pipe.sink.flush();
  expect(await read(pipe)).toBe('de');
});

test('when the writer closes, a blocked read gives -1', async () => {
  const pipe = new Pipe(3);
  const reading = read(pipe);
  expect(await isPending(reading)).toBe(true);
  await pipe.sink.close();
  await pipe.sink.close();
  expect(await reading).toBe(-1);
  await expect(write(pipe, 'a')).rejects.toThrow(ClosedError);
});

test('when the reader closes, the blocked write and flush fail', async () => {
  const pipe = new Pipe(3);
  const writing = write(pipe, 'abcde');
  await pipe.source.close(failure);
  await expect(writing).rejects.toMatchObject({ code: 'CLOSED', cause: failure });
  await expect(pipe.sink.flush()).rejects.toThrow(ClosedError);
  await expect(read(pipe)).rejects.toThrow(ClosedError);
});

test.each(['flush', 'close'] as const)('%s fails only if the reader left bytes unread', async (call) => {
  const [drained, abandoned] = [new Pipe(3), new Pipe(3)];
  for (const pipe of [drained, abandoned]) await write(pipe, 'abc');
  await read(drained);
  for (const pipe of [drained, abandoned]) await pipe.source.close();
  await drained.sink[call]();
  await expect(abandoned.sink[call]()).rejects.toThrow(ClosedError);
});

test('closing the source fails its own blocked read', async () => {
  const pipe = new Pipe(1);
  const reading = read(pipe);
  await pipe.source.close();
  await expect(reading).rejects.toThrow(ClosedError);
});

test.each<[string, (pipe: Pipe) => unknown]>([
  ['cancel', (pipe) => pipe.cancel(failure)],
  ['abort', (pipe) => pipe.sink.abort(failure)],
])('%s fails both ends, and a folded sink that is stuck', async (_, stop) => {
  const [empty, full, folded] = [new Pipe(1), new Pipe(1), new Pipe(1)];
  const target = new RecordingSink({ write: never });
  await folded.fold(target);
  const waits = Promise.allSettled([read(empty), write(full, 'ab'), write(folded, 'ab')]);
  await turn();
  for (const pipe of [empty, full, folded]) await stop(pipe);
  expect(await waits).toEqual(Array(3).fill({ status: 'rejected', reason: failure }));
  await expect(read(full)).rejects.toBe(failure);
  await expect(full.sink.close()).rejects.toBe(failure);
  expect(target.abortReasons).toEqual([failure]);
  const late = new RecordingSink();
  await expect(empty.fold(late)).rejects.toBe(failure);
  expect(late.calls).toEqual(['abort']);
});

test('an abort after the close takes nothing from the reader', async () => {
  const pipe = new Pipe(3);
  await write(pipe, 'abc');
  await pipe.sink.close();
  await pipe.sink.abort(failure);
  expect([await read(pipe), await read(pipe)]).toEqual(['abc', -1]);
});

test('fold keeps the order of buffered, blocked and later bytes', async () => {
  const pipe = new Pipe(3);
  const { opened, open } = gate();
  const target = new RecordingSink({ write: () => opened });
  const calls = [write(pipe, 'abcde'), pipe.fold(target), write(pipe, 'f'), pipe.sink.close()];
  await turn();
  open();
  await Promise.all(calls);
  expect([target.text, target.calls.at(-1)]).toEqual(['abcdef', 'close']);
  await expect(read(pipe)).rejects.toThrow(ClosedError);
  await expect(pipe.fold(new Buffer())).rejects.toThrow(InvalidStateError);
});

test('folding a closed pipe closes the output', async () => {
  const pipe = new Pipe(3);
  const target = new RecordingStream();
  await write(pipe, 'abc');
  await pipe.sink.close();
  await pipe.fold(target.output);
  expect([target.text, target.calls]).toEqual(['abc', ['write', 'close']]);
});

test('a fold that fails aborts the output and fails the writer', async () => {
  const pipe = new Pipe(3);
  const target = new RecordingSink({ write: failWith(failure) });
  const writing = expect(write(pipe, 'abcde')).rejects.toBe(failure);
  await expect(pipe.fold(target)).rejects.toBe(failure);
  await writing;
  expect(target.calls).toEqual(['write', 'abort']);
});

test('bad arguments are refused', async () => {
  expect(() => new Pipe(0)).toThrow(RangeError);
  await expect(new Pipe(1).sink.write(new Buffer(), 1)).rejects.toThrow(RangeError);
  await expect(new Pipe(1).source.read([] as never, 1)).rejects.toThrow(TypeError);
  await expect(new Pipe(1).fold({} as never)).rejects.toThrow(TypeError);
});

test('every byte arrives, whatever the sizes and wherever the fold falls', async () => {
  const size = fc.integer({ min: 50, max: 20_000 });
  await fc.assert(
    fc.asyncProperty(size, fc.array(size, { minLength: 1 }), fc.nat(20), async (capacity, sizes, readCount) => {
      const bytes = noise(40_000, capacity);
      const pipe = new Pipe(capacity);
      const writing = (async () => {
        const sink = toSink(pipe.sink);
        for (const chunk of chunksOf(bytes, sizes)) await sink.write(chunk).then(() => sink.emit());
        await sink.close();
      })();
      const received = new Buffer();
      for (let index = 0; index < readCount; index++) {
        expect(await pipe.source.read(received, sizes[index % sizes.length])).toBeLessThanOrEqual(capacity);
      }
      if (readCount % 2) await pipe.fold(received);
      else received.write(await toSource(pipe.source).readByteArray());
      await writing;
      expectBytes(received.readByteArray(), bytes);
    }),
  );
});
