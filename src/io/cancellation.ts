import type { Awaitable } from '../closeable.js';
import { ignore, isPromise } from './promises.js';

/** The options of an operation that may wait. */
export interface WaitOptions {
  /** Aborting it rejects the operation with `signal.reason`, and cancels the source or sink for good. */
  signal?: AbortSignal;
}

/** The first failure of one job. It ends every wait of that job, whether or not the thing waited for ever settles. */
export class Cancellation {
  readonly #onCancel: (reason: unknown) => void;
  // Not `Promise.race`, which would keep a reaction alive for each wait until the job ends.
  readonly #waiters = new Set<(reason: unknown) => void>();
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

  /** Gives `work`'s outcome, or rejects as soon as the job is cancelled. */
  race<T>(work: Awaitable<T>): Awaitable<T> {
    if (!isPromise(work)) {
      this.check();
      return work;
    }
    return new Promise((resolve, reject) => {
      if (this.isCancelled) reject(this.reason);
      else this.#waiters.add(reject);
      void work.then(resolve, reject).then(() => this.#waiters.delete(reject));
    });
  }
}
