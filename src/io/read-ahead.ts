import { Buffer } from '../buffer/buffer.js';
import { segmentsOf } from '../buffer/byte-queue.js';
import type { Awaitable } from '../closeable.js';
import { ClosedError } from '../errors.js';
import { Cancellation, isPast, type WaitOptions } from './cancellation.js';
import { pace } from './pacer.js';
import { handled, ignore, TaskQueue } from './promises.js';
import { readChunk, READS_PER_PACE } from './pump.js';
import type { Source } from './source.js';

/** Whether the buffer now holds enough to settle a read. It is asked again as the buffer grows, and may keep state. */
export type Need = () => boolean;

/** Fills a buffer from a source, and orders, limits and cancels the reads of it. Peeks and `lines` share their source's. */
export class ReadAhead {
  readonly buffer: Buffer = new Buffer();
  readonly cancellation: Cancellation = new Cancellation((reason) => this.#release(reason));
  readonly tasks: TaskQueue = new TaskQueue();
  /** Whether the source had ended before the first read, so that none needs to wait. */
  holdsAll = false;
  readonly #source: Source;
  readonly #incoming = new Buffer();
  readonly #eachWait: WaitOptions | undefined;
  readonly #eachCall: WaitOptions | undefined;
  readonly #stopWatching: (() => void) | undefined;
  #reading: Promise<boolean> | undefined;
  #readCount = 0;
  #released: Promise<void> | undefined;
  #failure: { error: unknown } | undefined;

  constructor(source: Source, { signal, timeoutMillis, deadlineAtMillis }: WaitOptions = {}) {
    this.#source = source;
    if (deadlineAtMillis !== undefined) this.#eachCall = { deadlineAtMillis };
    if ((timeoutMillis ?? deadlineAtMillis) !== undefined) this.#eachWait = { timeoutMillis, deadlineAtMillis };
    this.#stopWatching = this.cancellation.watch(signal);
  }

  /** Whether a read may take from the buffer at once: none is ahead of it, and the source has not been stopped. */
  get isReady(): boolean {
    return this.tasks.isIdle && !this.cancellation.isCancelled && !isPast(this.#eachCall?.deadlineAtMillis);
  }

  /** Runs `read` once `need` is met or the source has ended. */
  when<T>(need: Need, options: WaitOptions | undefined, read: () => T): Promise<T> {
    try {
      if (options === undefined && this.isReady && (need() || this.holdsAll)) return Promise.resolve(read());
    } catch (error) {
      return Promise.reject(error);
    }
    return this.run(options, async () => {
      await this.load(need);
      return read();
    });
  }

  /** Runs `operation` after the reads before it. */
  async run<T>(options: WaitOptions | undefined, operation: () => Awaitable<T>): Promise<T> {
    const { cancellation } = this;
    const stopLimits = cancellation.limit(options);
    const stopDeadline = cancellation.limit(this.#eachCall);
    return this.tasks.run(async () => {
      try {
        cancellation.check();
        return await operation();
      } finally {
        stopLimits();
        stopDeadline();
        // A cancel empties the buffer, so what `operation` made of it must not pass for the end of the input.
        cancellation.check();
      }
    });
  }

  /** Reads until `need` is met. Gives false if the source ends first. */
  async load(need: Need): Promise<boolean> {
    while (!need()) if (!(await this.readMore())) return false;
    return true;
  }

  /** Adds to the buffer, or gives false at the end. A read that a peek has begun is joined. */
  readMore(): Promise<boolean> {
    // What a source gives after it has failed could follow a gap, or pass for a clean end.
    if (this.#failure) return Promise.reject(this.#failure.error);
    if (this.#reading) return this.#reading;
    const finish = (): void => (this.#reading = undefined);
    this.#reading = this.#read();
    this.#reading.then(finish, finish);
    return this.#reading;
  }

  /** Passes over up to `byteCount` bytes, if the source can seek. The buffer must be empty. Gives how many. */
  async seekForward(byteCount: number): Promise<number> {
    const source = this.#source;
    // The bytes of a read that a peek has begun come first.
    if (!source.seekForward || this.#reading || this.#failure) return 0;
    // This puts every peek out of date, so that none reads while the source moves.
    segmentsOf(this.buffer).consumed++;
    const stopTimeout = this.cancellation.limit(this.#eachWait);
    try {
      return await this.cancellation.race(source.seekForward(byteCount));
    } catch (error) {
      this.#failure = { error };
      throw error;
    } finally {
      stopTimeout();
    }
  }

  async close(reason: unknown): Promise<void> {
    if (this.cancellation.isCancelled) return;
    this.#release(reason);
    this.cancellation.cancel(new ClosedError('The source is closed'));
    await this.#released;
  }

  async #read(): Promise<boolean> {
    const { cancellation } = this;
    let stopTimeout = ignore;
    try {
      if (++this.#readCount % READS_PER_PACE === 0) await cancellation.race(pace());
      stopTimeout = cancellation.limit(this.#eachWait);
      const hasMore = await readChunk(this.#source, this.#incoming, cancellation);
      cancellation.check();
      this.buffer.write(this.#incoming);
      return hasMore;
    } catch (error) {
      this.#incoming.clear();
      this.#failure = { error };
      throw error;
    } finally {
      stopTimeout();
    }
  }

  #release(reason: unknown): void {
    this.buffer.clear();
    this.#stopWatching?.();
    this.#released ??= handled((async () => this.#source.close(reason))());
  }
}
