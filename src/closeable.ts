/// <reference lib="esnext.disposable" preserve="true" />

/** A value, or a promise of it. Operations that need not wait return the value and save a turn. */
export type Awaitable<T> = T | Promise<T>;

// WebKit has no `Symbol.asyncDispose`. Compilers that lower `await using` look for this registered symbol in its place.
const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

/** Gives `await using` to everything that closes. */
export abstract class Closeable {
  /** Releases what this holds. Closing twice is fine. */
  abstract close(): Awaitable<void>;

  /** Closes this at the end of an `await using` block. */
  async [asyncDispose](): Promise<void> {
    await this.close();
  }
}
