import { SizeMismatchError } from '../errors.js';
import { Cancellation } from '../io/cancellation.js';
import { readContent } from '../io/content.js';
import { ignore } from '../io/promises.js';
import type { RequestBody } from './request-body.js';
import { watchSignal } from './signals.js';

/** Throws if a body of `byteCount` bytes was declared to have another length. */
export function checkBodyLength(contentLength: number | undefined, byteCount: number): void {
  if (contentLength !== undefined && byteCount !== contentLength) {
    const actual = byteCount > contentLength ? 'more' : byteCount;
    throw new SizeMismatchError(`The request body was declared to have ${contentLength} bytes, but has ${actual}`);
  }
}

/** The bytes of `body`, checked against its length. Nothing is produced before the first read, or ahead of the reader. */
export function contentStream(body: RequestBody, signal?: AbortSignal): ReadableStream<Uint8Array> {
  const { contentLength } = body;
  const cancellation = new Cancellation(ignore);
  let resume: (() => void) | undefined;

  async function produce(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const stopWatching = signal ? watchSignal(signal, (reason) => cancellation.cancel(reason)) : ignore;
    let byteCount = 0;
    // The chunk that completes the declared length waits for the end, or a server would accept a body that is cut short.
    let last: Uint8Array | undefined;
    try {
      await readContent(await body.content(), cancellation, async (chunk) => {
        cancellation.check();
        if (chunk.size === 0) return;
        byteCount += chunk.size;
        const bytes = chunk.readByteArray();
        if (byteCount >= (contentLength ?? Infinity)) {
          last = bytes;
          return checkBodyLength(contentLength, byteCount);
        }
        const wanted = new Promise<void>((resolve) => (resume = resolve));
        controller.enqueue(bytes);
        await cancellation.race(wanted);
      });
      checkBodyLength(contentLength, byteCount);
      if (last) controller.enqueue(last);
      controller.close();
    } catch (error) {
      controller.error(error);
    } finally {
      stopWatching();
    }
  }

  return new ReadableStream(
    {
      pull(controller) {
        if (resume) return resume();
        resume = ignore;
        void produce(controller);
      },
      cancel: (reason) => void cancellation.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}
