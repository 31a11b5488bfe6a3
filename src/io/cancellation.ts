import { checkInteger } from '../arguments.js';
import type { Awaitable } from '../closeable.js';
import { TimeoutError } from '../errors.js';
import { ignore, isPromise } from './promises.js';
import { startTimer } from './timer.js';

/** The options of an operation that may wait. */
export interface WaitOptions {
  /** Aborting it rejects the operation with `signal.reason`, and cancels the source or sink for good. */
  signal?: AbortSignal;
  /**
   * How long a call may take in all or, on `toSource` and `toSink`, how long each wait on the input or output may take.
   * Past it, the source or sink is cancelled for good with `TimeoutError`. At least 1; by default there is no limit.
   */
  timeoutMillis?: number;
  /** The time, by `Date.now()`, from which calls fail as on a timeout. Many calls, sources and sinks may share one. */
  deadlineAtMillis?: number;
}

/** Throws unless the time limits in `options` are valid. */
export function checkTimeLimits({ timeoutMillis, deadlineAtMillis }: WaitOptions = {}): void {
  checkMillis('timeoutMillis', timeoutMillis, 1);
  checkMillis('deadlineAtMillis', deadlineAtMillis, 0);
}

function checkMillis(name: string, millis = Infinity, minimum: number): void {
  if (millis !== Infinity) checkInteger(name, typeof millis === 'number' ? Math.ceil(millis) : millis, minimum);
}

/** Whether `deadlineAtMillis` has come. Reads no clock when there is none. */
export function isPast(deadlineAtMillis = Infinity): boolean {
  return deadlineAtMillis !== Infinity && Date.now() >= deadlineAtMillis;
}

/** The first failure of one job. It ends every wait of that job, whether or not the thing waited for ever settles. */
export class Cancellation {
  readonly #onCancel: (reason: unknown) => void;
  // Not `Promise.race`, which would keep a reaction alive for each wait until the job ends.
  readonly #waiters = new Set<(reason: unknown) => void>();
  // A timer starts only when the job waits, so work that is all in hand costs none.
  readonly #timersToStart = new Set<() => void>();
  isCancelled = false;
  reason: unknown;

  /** `onCancel` runs once, to release what the job holds. It must not throw. */
  constructor(onCancel: (reason: unknown) => void) {
    this.#onCancel = onCancel;
  }

  /** Ends the job, unless it has ended already. Returns the first reason. */
  cancel(reason: unknown): unknown {
    if (!this.isCancelled) {
      this.isCancelled = true;
      this.reason = reason;
      for (const reject of this.#waiters) reject(reason);
      this.#waiters.clear();
      this.#onCancel(reason);
    }
    return this.reason;
  }

  /** Throws the reason, if there is one. */
  check(): void {
    if (this.isCancelled) throw this.reason;
  }

  /** Cancels when `signal` aborts. Returns the function that stops watching. */
  watch(signal: AbortSignal | undefined): () => void {
    if (!signal) return ignore;
    const onAbort = (): unknown => this.cancel(signal.reason);
    if (signal.aborted) onAbort();
    else signal.addEventListener('abort', onAbort);
    return () => signal.removeEventListener('abort', onAbort);
  }

  /** Cancels on the signal, timeout or deadline of one call, until the function that it returns is called. */
  limit(options?: WaitOptions): () => void {
    if (!options) return ignore;
    checkTimeLimits(options);
    const { signal, timeoutMillis = Infinity, deadlineAtMillis = Infinity } = options;
    const stopWatching = this.watch(signal);
    if (Math.min(timeoutMillis, deadlineAtMillis) === Infinity) return stopWatching;
    const expire = (atDeadline: boolean): unknown =>
      this.cancel(new TimeoutError(atDeadline ? 'The deadline has passed' : `Timed out after ${timeoutMillis} ms`));
    let stopTimer = ignore;
    const start = (): void => {
      const remainingMillis = deadlineAtMillis - Date.now();
      stopTimer = startTimer(Math.min(timeoutMillis, remainingMillis), () => expire(remainingMillis < timeoutMillis));
    };
    if (isPast(deadlineAtMillis)) expire(true);
    else if (this.#waiters.size > 0) start();
    else this.#timersToStart.add(start);
    return () => {
      stopWatching();
      stopTimer();
      this.#timersToStart.delete(start);
    };
  }

  /** Gives `work`'s outcome, or rejects as soon as the job is cancelled. */
  race<T>(work: Awaitable<T>): Awaitable<T> {
    if (!isPromise(work)) {
      this.check();
      return work;
    }
    return new Promise((resolve, reject) => {
      if (this.isCancelled) reject(this.reason);
      else this.#waiters.add(reject);
      for (const start of this.#timersToStart) start();
      this.#timersToStart.clear();
      void work.then(resolve, reject).then(() => this.#waiters.delete(reject));
    });
  }
}
