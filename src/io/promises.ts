import type { Awaitable } from '../closeable.js';

/** Does nothing. */
export function ignore(): void {}

/** Whether `value` must be awaited. */
export function isPromise<T>(value: Awaitable<T>): value is Promise<T> {
  return typeof (value as Promise<T> | undefined)?.then === 'function';
}

/** Returns `promise`, whose rejection now need not be observed, because it is reported elsewhere too. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}

/** Runs clean-up after a failure. Its own errors are dropped, since the first error wins. */
export async function quietly(cleanUp: () => unknown): Promise<void> {
  try {
    await cleanUp();
  } catch {
    // The caller already has an error to report.
  }
}

/** Runs tasks one at a time, in call order. A task starts at once when none is running. */
export class TaskQueue {
  #last: Promise<void> | undefined;
  #length = 0;

  /** Whether no task is running or waiting. */
  get isIdle(): boolean {
    return this.#length === 0;
  }

  /** Runs `task` when all earlier ones have settled. */
  async run<T>(task: () => Awaitable<T>): Promise<T> {
    const previous = this.#length++ > 0 ? this.#last : undefined;
    let finish!: () => void;
    this.#last = new Promise((resolve) => (finish = resolve));
    try {
      if (previous) await previous;
      const result = task();
      return isPromise(result) ? await result : result;
    } finally {
      this.#length--;
      finish();
    }
  }
}
