import fc from 'fast-check';
import { Buffer, EofError, toReadableStream, toSink, toSource, toWritableStream } from 'millrace';
import { expect, test } from 'vitest';
import { concat, iterableOf, noise, streamOf } from '../support/data.js';
import {
  checkPoolAfterEach,
  expectBytes,
  RecordingSink,
  RecordingSource,
  RecordingStream,
  turn,
} from '../support/streams.js';

checkPoolAfterEach();

const size = fc.oneof(fc.nat(10), fc.nat(70_000), fc.constantFrom(1023, 1024, 8191, 8192, 8193, 65_536, 65_537));
const chunking = fc.array(size, { maxLength: 5 }).map((sizes) => [...sizes, 997]);
const opener = fc.constantFrom(
  streamOf,
  iterableOf,
  (bytes: Uint8Array, sizes: number[]) => new RecordingSource(bytes, sizes[0] + 500),
);
const bytes = noise(200_000);

test('reads agree with an array, however the input is cut', async () => {
  const reads = fc.array(fc.tuple(fc.constantFrom('array', 'skip', 'read', 'indexOf', 'request'), size));
  await fc.assert(
    fc.asyncProperty(opener, chunking, reads, async (open, sizes, steps) => {
      await using source = toSource(open(bytes, sizes));
      let rest = bytes;
      for (const [kind, count] of steps) {
        let taken = 0;
        if (kind === 'indexOf') expect(await source.indexOf(count % 256, count)).toBe(rest.indexOf(count % 256, count));
        else if (kind === 'request') expect(await source.request(count)).toBe(count <= rest.length);
        else if (count > rest.length) await expect(source.readByteArray(count)).rejects.toThrow(EofError);
        else if (kind === 'skip') await source.skip((taken = count));
        else if (kind === 'array') expectBytes(await source.readByteArray((taken = count)), rest.subarray(0, count));
        else if (count > 0) {
          const sink = new Buffer();
          taken = await source.read(sink, count);
          expect(taken > 0 && taken <= count).toBe(true);
          expectBytes(sink.readByteArray(), rest.subarray(0, taken));
        }
        rest = rest.subarray(taken);
      }
      expectBytes(await source.readByteArray(), rest);
    }),
  );
});

test('writes land in call order, awaited or not', async () => {
  const writes = fc.array(
    fc.tuple(fc.constantFrom('array', 'move', 'direct', 'writeAll', 'flush'), size, fc.boolean()),
  );
  await fc.assert(
    fc.asyncProperty(fc.boolean(), chunking, writes, async (isStream, sizes, steps) => {
      const recording = new (isStream ? RecordingStream : RecordingSink)({ write: turn });
      const sink = toSink(recording.output);
      const parts = steps.map(([, count], index) => noise(count, index));
      for (const [index, [kind, , isAwaited]] of steps.entries()) {
        const part = parts[index];
        let writing: Promise<unknown> | undefined;
        if (kind === 'array') writing = sink.write(part);
        else if (kind === 'move') writing = sink.write(new Buffer().write(part));
        else if (kind === 'writeAll') writing = sink.writeAll(streamOf(part, sizes));
        else sink.buffer.write(part);
        if (kind === 'flush') writing = sink.flush();
        if (isAwaited) await writing;
      }
      await sink.close();
      expectBytes(recording.bytes, concat(parts));
    }),
  );
});

test('a chain of all four adapters delivers everything, or a prefix and no close', async () => {
  await fc.assert(
    fc.asyncProperty(opener, chunking, fc.integer({ min: 1, max: 6 }), async (open, sizes, abortAtWrite) => {
      const controller = new AbortController();
      let writeCount = 0;
      const recording = new RecordingStream({ write: () => ++writeCount === abortAtWrite && controller.abort() });
      const outcome = await toReadableStream(toSource(open(bytes, sizes), controller))
        .pipeTo(toWritableStream(toSink(recording.output, controller)))
        .catch((error: unknown) => error);
      expect(outcome).toBe(controller.signal.reason);
      expect(recording.calls.includes('close')).toBe(!outcome);
      expectBytes(recording.bytes, outcome ? bytes.subarray(0, recording.bytes.length) : bytes);
    }),
  );
});
