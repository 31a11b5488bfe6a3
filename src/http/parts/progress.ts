import { checkCallback } from '../callbacks.js';
import type { Interceptor } from '../chain.js';
import { bodyOf, wrapBody } from '../request-body.js';
import { withBody } from '../response.js';
import { declaredSize } from './lengths.js';
import { observe } from '../observe.js';

/** How far a body has come. */
export interface TransferProgress {
  /** Bytes so far. It starts over if the body does. */
  byteCount: number;
  /** What `byteCount` will be at the end, or null if that is not known. */
  totalSize: number | null;
  /** True in the last report of a whole body. */
  isDone: boolean;
}

/** The callbacks of `progressInterceptor`. One that throws fails the body. */
export interface ProgressOptions {
  /** Called for each chunk that the platform takes, which may be before it is sent, and at the end. */
  onUpload?: (progress: TransferProgress, request: Request) => void;
  /** Called for each chunk that the caller reads, and at the end. */
  onDownload?: (progress: TransferProgress, request: Request) => void;
}

/** An interceptor that reports how much of each request body and response body has passed. */
export function progressInterceptor({ onUpload, onDownload }: ProgressOptions): Interceptor {
  checkCallback('onUpload', onUpload);
  checkCallback('onDownload', onDownload);
  return async ({ request, proceed }) => {
    const body = bodyOf(request);
    const response = await proceed(
      onUpload && body
        ? wrapBody(request, (stream) => counted(stream, body.contentLength ?? null, (now) => onUpload(now, request)))
        : request,
    );
    if (!onDownload) return response;
    const report = (now: TransferProgress): void => onDownload(now, request);
    if (response.body) return withBody(response, counted(response.body, declaredSize(response), report));
    report({ byteCount: 0, totalSize: 0, isDone: true });
    return response;
  };
}

function counted(
  stream: ReadableStream<Uint8Array>,
  totalSize: number | null,
  report: (progress: TransferProgress) => void,
): ReadableStream<Uint8Array> {
  let byteCount = 0;
  return observe(stream, {
    onChunk({ length }) {
      byteCount += length;
      // Cross-origin, a browser shows the length of an encoded body but hides its encoding.
      if (byteCount > (totalSize ?? Infinity)) totalSize = null;
      report({ byteCount, totalSize, isDone: false });
    },
    onEnd: () => report({ byteCount, totalSize: byteCount, isDone: true }),
  });
}
