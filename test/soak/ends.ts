// Inputs and outputs that take part in a job's trouble, and know whether they were released.
import { Buffer } from 'millrace';
import assert from 'node:assert/strict';
import { chunksOf, concat } from '../support/data.js';
import type { Job } from './job.js';

/** `bytes`, in at most a few dozen chunks. */
export function cut({ random }: Job, bytes: Uint8Array) {
  const size = () => Math.ceil(bytes.length / 30) + random.size(100_000);
  return chunksOf(bytes, [size(), random.size(2000), size()]);
}

function stream(job: Job, bytes: Uint8Array) {
  const chunks = cut(job, bytes);
  const release = job.opened('an input stream');
  let isCancelled = false;
  const pull = async (controller) => {
    await job.step('an input stream', true).catch((error) => {
      release();
      throw error;
    });
    if (isCancelled) return;
    const { done, value } = chunks.next();
    if (!done) return controller.enqueue(value);
    release();
    controller.close();
  };
  const cancel = () => {
    isCancelled = true;
    release();
  };
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

function source(job: Job, bytes: Uint8Array) {
  const most = Math.ceil(bytes.length / 30) + job.random.size(100_000);
  const release = job.opened('a source');
  let offset = 0;
  let isClosed = false;
  return {
    async read(sink, byteCount) {
      await job.step('a source', true);
      if (isClosed) throw new Error('The source is closed');
      if (offset === bytes.length) {
        // Some callers leave a source that has ended to its owner.
        release();
        return -1;
      }
      const chunk = bytes.subarray(offset, offset + Math.min(byteCount, most));
      offset += chunk.length;
      sink.write(chunk);
      return chunk.length;
    },
    close() {
      isClosed = true;
      release();
    },
  };
}

async function* iterable(job: Job, chunks: Iterable<Uint8Array>) {
  const release = job.opened('a generator');
  try {
    for (const chunk of chunks) {
      await job.step('a generator');
      yield chunk;
    }
  } finally {
    release();
  }
}

const INPUTS = {
  Uint8Array: (_, bytes) => bytes.slice(),
  ArrayBuffer: (_, bytes) => bytes.slice().buffer,
  ByteString: (_, bytes) => new Buffer().write(bytes).readByteString(),
  Blob: (_, bytes) => new Blob([bytes]),
  Response: (job, bytes) => new Response(stream(job, bytes)),
  ReadableStream: stream,
  AsyncIterable: (job, bytes) => iterable(job, cut(job, bytes)),
  Source: source,
};

/** Any kind of `Input` that holds `bytes`. */
export function inputOf(job: Job, bytes: Uint8Array) {
  if (!job.chance(3) || !bytes.every((byte) => byte < 0x80)) return job.choose(INPUTS)(job, bytes);
  job.notes.push('string');
  return new TextDecoder().decode(bytes);
}

/** Writes `bytes` to a buffered sink in pieces, with a flush now and then. */
export async function writeInPieces(job: Job, sink, bytes: Uint8Array) {
  let count = 0;
  for (const chunk of cut(job, bytes)) {
    await job.step('a writer');
    await sink.write(chunk);
    if (++count % 5 === 0) await sink.flush();
  }
}

/** An `Input`, or a function that writes to a sink. */
export function contentOf(job: Job, bytes: Uint8Array) {
  if (!job.chance(6)) return inputOf(job, bytes);
  job.notes.push('function');
  return (sink) => writeInPieces(job, sink, bytes);
}

/** Closes `sink` after `action`, or aborts it after a failure, as its owner must. */
export async function completing(sink, action: () => Promise<unknown>) {
  try {
    await action();
    await sink.close();
  } catch (error) {
    await sink.abort(error);
    throw error;
  }
}

/** Reads a buffered source to its end in pieces, and closes it. */
export async function readInPieces(job: Job, source) {
  const chunks = [];
  try {
    while (await source.request(40_000)) {
      await job.step('a reader');
      chunks.push(await source.readByteArray(40_000));
    }
    return concat([...chunks, await source.readByteArray()]);
  } finally {
    await source.close();
  }
}

/** A `WritableStream` or a `Sink`. `bytes()` fails unless it was closed. */
export function outputOf(job: Job) {
  const chunks: Uint8Array[] = [];
  const release = job.opened('an output');
  const isStream = job.choose({ WritableStream: true, Sink: false });
  let state = 'open';
  // A web stream that has failed, or is stuck in a write, is never told of an abort.
  const step = () =>
    job.step('an output', !isStream).catch((error) => {
      if (isStream) release();
      throw error;
    });
  const end = (newState) => {
    if (state === 'open') state = newState;
    release();
  };
  const ends = { close: () => step().then(() => end('closed')), abort: () => end('aborted') };
  const take = (from, byteCount) => state === 'open' && chunks.push(from.readByteArray(byteCount));
  return {
    target: isStream
      ? new WritableStream({ ...ends, write: (chunk) => step().then(() => void chunks.push(chunk)) })
      : { ...ends, flush: step, write: (from, byteCount) => step().then(() => take(from, byteCount)) },
    isClosed: () => state === 'closed',
    bytes() {
      assert.equal(state, 'closed', 'the output after a success');
      return concat(chunks);
    },
  };
}
