import { ignore } from '../io/promises.js';
import { contentStream } from './content-stream.js';
import { payloadOf, spentBody, toBlob } from './request-body.js';
import { isBrowser, isWorkerd } from './runtime.js';
import { watchSignal } from './signals.js';
import { watchStream } from './watch-stream.js';

declare const FixedLengthStream: new (byteCount: number) => TransformStream<Uint8Array, Uint8Array>;

/** The options that make fetch send the body of a request. */
interface Upload {
  body?: BodyInit;
  duplex?: 'half';
  headers?: Headers;
  /** Stands in for the signal of the sending. */
  signal?: AbortSignal;
}

interface UploadWatch {
  signal: AbortSignal;
  /** Whether the body goes to the platform's own fetch. */
  isDirect: boolean;
  /** A streamed body starts to go out. */
  onStart(): void;
  onEnd(): void;
  onFailure(error: unknown): void;
}

/** Opens the body of `request` for one sending. A replayable body stays in `request`, unread. */
export async function openUpload(request: Request, watch: UploadWatch): Promise<Upload> {
  const payload = payloadOf(request);
  if (payload?.isUnreadable) {
    if (request.bodyUsed) throw spentBody();
    return {};
  }
  if (payload?.held !== undefined && !payload.wrap) {
    // As bytes, or fetch would bring back a Content-Type that an interceptor removed.
    return { body: request.headers.has('content-type') ? payload.held : new Blob([payload.held]) };
  }
  let stream: ReadableStream<Uint8Array>;
  if (payload && !payload.isOneShot) {
    stream = contentStream(payload, watch.signal);
    stream = payload.wrap?.(stream) ?? stream;
    if (isBrowser()) return { body: await toBlob(stream) };
  } else {
    if (request.bodyUsed || request.body?.locked) throw spentBody();
    // The platform may know a length that it does not show. In a browser only a stream is without a payload.
    if (!request.body || !(payload || isBrowser())) return {};
    stream = request.body;
  }
  watch.onStart();
  stream = watchStream(stream, watch);
  const contentLength = payload?.contentLength;
  if (isBrowser()) return browserUpload(stream, watch.signal);
  if (isWorkerd()) {
    if (contentLength === undefined) return { body: stream };
    const { readable, writable } = new FixedLengthStream(contentLength);
    stream.pipeTo(writable).catch(ignore);
    return { body: readable };
  }
  const headers = new Headers(request.headers);
  if (contentLength !== undefined) headers.set('content-length', String(contentLength));
  return { body: watch.isDirect ? withoutTee(stream) : stream, duplex: 'half', headers };
}

/**
 * On an abort Chromium cancels the body. A read that is waiting takes that for the end, and the server gets a short
 * upload that looks whole. So such a read fails instead, which ends the fetch too. It is one or the other, since
 * cancelling a failed body leaves an unhandled rejection. `stream` must fail when `signal` aborts.
 */
function browserUpload(stream: ReadableStream<Uint8Array>, signal: AbortSignal): Upload {
  const reader = stream.getReader();
  const sending = new AbortController();
  let isReading = false;
  watchSignal(signal, (reason) => isReading || sending.abort(reason));
  const body = new ReadableStream(
    {
      async pull(controller) {
        isReading = true;
        const { done, value } = await reader.read();
        signal.throwIfAborted();
        isReading = false;
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: (reason) => reader.cancel(reason).catch(ignore),
    },
    { highWaterMark: 0 },
  );
  return { body, duplex: 'half', signal: sending.signal };
}

/**
 * Node's fetch tees every body and reads one branch, so the other would come to hold the whole upload. Here the branch
 * that is read first gets the bytes, and the other fails if it is ever read.
 */
function withoutTee(stream: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  function branch(): ReadableStream<Uint8Array> {
    let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
    return new ReadableStream(
      {
        async pull(controller) {
          if (!reader && stream.locked) throw spentBody();
          const { done, value } = await (reader ??= stream.getReader()).read();
          if (done) controller.close();
          else controller.enqueue(value);
        },
        cancel: (reason) => reader?.cancel(reason),
      },
      { highWaterMark: 0 },
    );
  }
  return Object.assign(stream, { tee: () => [branch(), branch()] });
}
