import { Buffer } from 'millrace';
import { zipStream, ZipWriter } from 'millrace/zip';
import { expect } from 'vitest';
import { chunksOf, collect, concat, iterableOf, streamOf, text } from './data.js';
import { checkPoolAfterEach } from './streams.js';
import { parseZip } from './zip-parser.js';

export { expectBytes } from './streams.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** A web stream that keeps what it is given, and records how it ended. */
export function recordingOutput(onWrite = (): unknown => undefined) {
  const output = {
    chunks: [] as Uint8Array[],
    state: 'open',
    reason: undefined as unknown,
    stream: new WritableStream<Uint8Array>({
      async write(chunk) {
        await onWrite();
        output.chunks.push(chunk);
      },
      close: () => void (output.state = 'closed'),
      abort: (reason) => void Object.assign(output, { state: 'aborted', reason }),
    }),
  };
  return output;
}

/** A stream that gives `chunkCount` chunks of 64 KiB and then calls `atEnd`, which by default stalls for ever. */
export function watchedInput(chunkCount = Infinity, atEnd = (): unknown => new Promise(() => {}), make = text) {
  const chunk = make(64 * KIB);
  const input = {
    byteCount: 0,
    cancelled: false,
    stream: new ReadableStream<Uint8Array>(
      {
        async pull(controller) {
          if (chunkCount-- <= 0) return void (await atEnd());
          input.byteCount += chunk.length;
          controller.enqueue(chunk.slice());
        },
        cancel: () => void (input.cancelled = true),
      },
      { highWaterMark: 0 },
    ),
  };
  return input;
}

/** Queues every entry on `writer` without waiting. */
export function queueAll(writer, entries) {
  return entries.map(({ name, data, ...options }) =>
    name.endsWith('/') ? writer.directory(name, options) : writer.file(name, data ?? '', options),
  );
}

/** The two ways to write an archive, each giving its bytes. */
export const WRITERS = {
  zipStream: async (entries, options?) => collect(zipStream(entries, options)),
  ZipWriter: async (entries, options?) => {
    const output = recordingOutput();
    const writer = new ZipWriter(output.stream, options);
    await Promise.all([...queueAll(writer, entries), writer.close()]);
    expect(output.state).toBe('closed');
    return concat(output.chunks);
  },
};

export const zip = WRITERS.zipStream;

/** Writes an archive of one entry, and parses that entry. */
export async function zipOne(entry, options?) {
  return parseZip(await zip([{ name: 'entry', ...entry }], options)).entries[0];
}

/** Every kind of entry data, made from bytes. A string can stand only for UTF-8. */
export const INPUTS = {
  string: (bytes) => new TextDecoder().decode(bytes),
  Uint8Array: (bytes) => concat([Uint8Array.of(1), bytes, Uint8Array.of(2)]).subarray(1, -1),
  ArrayBuffer: (bytes) => bytes.slice().buffer,
  ByteString: (bytes) => new Buffer().write(bytes).readByteString(),
  Blob: (bytes) => new Blob([bytes]),
  File: (bytes) => new File([bytes], 'other name'),
  Response: (bytes) => new Response(streamOf(bytes)),
  ReadableStream: (bytes) => streamOf(bytes, [1, 0, 70_001]),
  AsyncIterable: (bytes) => iterableOf(bytes, 9_000),
  Buffer: (bytes) => new Buffer().write(bytes),
  Source: (bytes) => {
    const rest = new Buffer().adopt(bytes.slice());
    return { read: async (sink, byteCount) => rest.read(sink, Math.min(byteCount, 5_000)), close: () => rest.clear() };
  },
  function: (bytes) => async (sink) => {
    for (const chunk of chunksOf(bytes, 30_000)) await sink.write(chunk);
  },
};

/** Lets everything that can run without new input run. */
export async function settle() {
  for (let turn = 0; turn < 10; turn++) await new Promise((resolve) => setImmediate(resolve));
}

/** Makes every test in the file fail if it leaves segments in use once the writer has wound down. */
export function watchPool() {
  checkPoolAfterEach(settle);
}
