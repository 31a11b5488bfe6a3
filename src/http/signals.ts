import { ignore } from '../io/promises.js';
import { startTimer } from '../io/timer.js';

const watchers = new WeakMap<AbortSignal, Set<(reason: unknown) => void>>();

/**
 * Calls `onAbort` when `signal` aborts, or now if it has. Returns the function that stops watching. A signal gets one
 * listener however many calls share it: Node warns at eleven, and adds each in linear time.
 */
export function watchSignal(signal: AbortSignal, onAbort: (reason: unknown) => void): () => void {
  if (signal.aborted) {
    onAbort(signal.reason);
    return ignore;
  }
  const all = watchers.get(signal) ?? listenTo(signal);
  all.add(onAbort);
  return () => void all.delete(onAbort);
}

// Apart from `watchSignal`, so that the listener shares no scope with the first watcher, which it would keep alive.
function listenTo(signal: AbortSignal): Set<(reason: unknown) => void> {
  const all = new Set<(reason: unknown) => void>();
  watchers.set(signal, all);
  signal.addEventListener('abort', () => {
    for (const watcher of all) watcher(signal.reason);
    all.clear();
  });
  return all;
}

/** Gives the outcome of `work`, or rejects as soon as `signal` aborts. A value that comes too late goes to `onLate`. */
export function untilAborted<T>(signal: AbortSignal, work: Promise<T>, onLate: (value: T) => void): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = watchSignal(signal, reject);
    work.finally(stop).then((value) => (signal.aborted ? onLate(value) : resolve(value)), reject);
  });
}

/** Waits for `millis`, or rejects as soon as one of `signals` aborts. */
export async function sleep(millis: number, ...signals: (AbortSignal | undefined)[]): Promise<void> {
  const stops: (() => void)[] = [];
  try {
    await new Promise<void>((resolve, reject) => {
      stops.push(startTimer(millis, resolve));
      for (const signal of signals) if (signal) stops.push(watchSignal(signal, reject));
    });
  } finally {
    for (const stop of stops) stop();
  }
}
