import { ignore } from '../io/promises.js';
import { endsBodiesFaithfully } from './runtime.js';
import { watchSignal } from './signals.js';

/** Hears of a body as it is read. If `onChunk` or `onEnd` throws, the body fails. */
export interface BodyObserver {
  /** Whether to leave the body unlocked until it is read. Node frees the connection of a dropped one only then. */
  locksLate?: boolean;
  /** A wait for a chunk starts, which `fail` can end. Returns what to call when it is over. */
  onWait?(fail: (error: unknown) => void): () => void;
  onChunk?(chunk: Uint8Array): void;
  onEnd?(): void;
  /** The body failed, or its reader cancelled it. */
  onBreak?(reason: unknown, isCancelled: boolean): void;
}

function isByteStream(stream: ReadableStream<Uint8Array>): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

/** Closing a byte stream does not end a BYOB read that is waiting. Only an empty answer does. */
function close(controller: ReadableStreamDefaultController | ReadableByteStreamController): void {
  controller.close();
  if ('byobRequest' in controller) controller.byobRequest?.respond(0);
}

/** The same chunks as `stream`, which is read only as the result is. Aborting `signal` fails the result. */
export function observe(
  stream: ReadableStream<Uint8Array>,
  observer: BodyObserver,
  signal?: AbortSignal,
): ReadableStream<Uint8Array> {
  // A byte stream takes a BYOB reader, as fetch's body does. But it detaches each chunk's buffer, which is safe only
  // for the chunks of another byte stream: nobody else holds those. Where every body is wrapped, it stays a plain stream.
  const type = endsBodiesFaithfully() && isByteStream(stream) ? 'bytes' : undefined;
  let reader = observer.locksLate ? undefined : stream.getReader();
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let isOver = false;
  let stopWaiting = ignore;
  let stopWatching = ignore;

  function finish(): void {
    isOver = true;
    stopWaiting();
    stopWatching();
  }

  function stop(reason: unknown, isCancelled = false): void {
    if (isOver) return;
    finish();
    if (!isCancelled) controller.error(reason);
    // Not awaited: a branch of a tee finishes its cancel only when the other branch ends.
    (reader ?? stream).cancel(reason).catch(ignore);
    observer.onBreak?.(reason, isCancelled);
  }

  return new ReadableStream(
    {
      type: type as undefined,
      start(given) {
        controller = given;
        if (signal) stopWatching = watchSignal(signal, stop);
      },
      async pull() {
        stopWaiting = observer.onWait?.(stop) ?? ignore;
        try {
          const { done, value } = await (reader ??= stream.getReader()).read();
          stopWaiting();
          if (isOver) return;
          if (done) {
            // The body is whole, so an abort that `onEnd` causes must not fail it.
            stopWatching();
            observer.onEnd?.();
            finish();
            close(controller);
          } else {
            observer.onChunk?.(value);
            controller.enqueue(value);
          }
        } catch (error) {
          stop(error);
        }
      },
      cancel: (reason) => stop(reason, true),
    },
    { highWaterMark: 0 },
  );
}
