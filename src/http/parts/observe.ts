import { ignore } from '../../io/promises.js';

/** Hears of a body as it is read. If `onChunk` or `onEnd` throws, the body fails. */
export interface BodyObserver {
  onChunk?(chunk: Uint8Array): void;
  onEnd?(): void;
  /** The body failed, or its reader cancelled it. */
  onBreak?(reason: unknown, isCancelled: boolean): void;
}

/** The same chunks as `stream`, which is read only as the result is. Aborting `signal` fails the result. */
export function observe(
  stream: ReadableStream<Uint8Array>,
  observer: BodyObserver,
  signal?: AbortSignal,
): ReadableStream<Uint8Array> {
  const reader = stream.getReader();
  let isOver = false;
  let onAbort = ignore;
  const finish = (): void => {
    isOver = true;
    signal?.removeEventListener('abort', onAbort);
  };
  const stop = (reason: unknown, isCancelled: boolean): void => {
    if (isOver) return;
    finish();
    // Not awaited: a branch of a tee finishes its cancel only when the other branch ends.
    reader.cancel(reason).catch(ignore);
    observer.onBreak?.(reason, isCancelled);
  };
  return new ReadableStream(
    {
      start(controller) {
        onAbort = () => {
          controller.error(signal!.reason);
          stop(signal!.reason, false);
        };
        if (signal?.aborted) onAbort();
        else signal?.addEventListener('abort', onAbort);
      },
      async pull(controller) {
        try {
          const { done, value } = await reader.read();
          if (isOver) return;
          if (done) {
            observer.onEnd?.();
            finish();
            controller.close();
          } else {
            observer.onChunk?.(value);
            controller.enqueue(value);
          }
        } catch (error) {
          controller.error(error);
          stop(error, false);
        }
      },
      cancel: (reason) => stop(reason, true),
    },
    { highWaterMark: 0 },
  );
}
