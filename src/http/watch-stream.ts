import { TimeoutError } from '../errors.js';
import { ignore } from '../io/promises.js';
import { startTimer } from '../io/timer.js';
import { type BodyObserver, observe } from './observe.js';

/** What to watch a body for. Exactly one of the callbacks runs, once, unless the body is abandoned. */
interface Watch {
  signal: AbortSignal;
  readTimeoutMillis?: number;
  /** The body was read to its end, or its reader cancelled it. */
  onEnd?(byteCount: number): void;
  onFailure(error: unknown): void;
}

/** Starts the read timeout, if there is one. Returns the function that stops it. */
export function startReadTimer(millis: number, onTimeout: (error: Error) => void): () => void {
  if (millis === Infinity) return ignore;
  return startTimer(millis, () => onTimeout(new TimeoutError(`The server sent nothing for ${millis} ms`)));
}

/** The bytes of `stream`, until the signal aborts. It reads only on demand, so a slow reader never times out. */
export function watchStream(stream: ReadableStream<Uint8Array>, watch: Watch): ReadableStream<Uint8Array> {
  let byteCount = 0;
  const observer: BodyObserver = {
    onWait: (fail) => startReadTimer(watch.readTimeoutMillis ?? Infinity, fail),
    onChunk: ({ length }) => void (byteCount += length),
    onEnd: () => watch.onEnd?.(byteCount),
    onBreak: (reason, isCancelled) => (isCancelled ? watch.onEnd?.(byteCount) : watch.onFailure(reason)),
  };
  return observe(stream, observer, watch.signal);
}
