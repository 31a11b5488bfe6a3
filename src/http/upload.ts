import { ignore } from '../io/promises.js';
import { contentStream } from './content-stream.js';
import { payloadOf, spentBody, toBlob } from './request-body.js';
import { isBrowser, isWorkerd } from './runtime.js';
import { watchStream } from './watch-stream.js';

declare const FixedLengthStream: new (byteCount: number) => TransformStream<Uint8Array, Uint8Array>;

/** The options that make fetch send the body of a request. */
interface Upload {
  body?: BodyInit;
  duplex?: 'half';
  headers?: Headers;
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
    // The platform may know a length that it does not show.
    if (!payload || !request.body) return {};
    stream = request.body;
  }
  watch.onStart();
  // On an abort Chromium cancels the body, and leaves an unhandled rejection if that has failed already.
  stream = watchStream(stream, { ...watch, defersError: isBrowser() });
  const { contentLength } = payload;
  if (isBrowser()) return { body: stream, duplex: 'half' };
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
