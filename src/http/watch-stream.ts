import { TimeoutError } from '../errors.js';
import { ignore } from '../io/promises.js';
import { startTimer } from '../io/timer.js';
import { watchSignal } from './signals.js';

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
  const reader = stream.getReader();
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let byteCount = 0;
  let isOver = false;
  let stopTimer = ignore;
  let stopWatching = ignore;

  function finish(): boolean {
    if (isOver) return false;
    stopTimer();
    stopWatching();
    return (isOver = true);
  }

  function fail(error: unknown): void {
    if (!finish()) return;
    controller.error(error);
    reader.cancel(error).catch(ignore);
    watch.onFailure(error);
  }

  return new ReadableStream(
    {
      start(given) {
        controller = given;
        stopWatching = watchSignal(watch.signal, fail);
      },
      async pull() {
        stopTimer = startReadTimer(watch.readTimeoutMillis ?? Infinity, fail);
        try {
          const { done, value } = await reader.read();
          stopTimer();
          if (isOver) return;
          if (done) {
            finish();
            watch.onEnd?.(byteCount);
            return controller.close();
          }
          byteCount += value.length;
          controller.enqueue(value);
        } catch (error) {
          fail(error);
        }
      },
      cancel(reason) {
        reader.cancel(reason).catch(ignore);
        if (finish()) watch.onEnd?.(byteCount);
      },
    },
    { highWaterMark: 0 },
  );
}
