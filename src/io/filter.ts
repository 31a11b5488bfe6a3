// What a wrapper that holds bytes or waits must get right: call order, the first failure, and a close or abort that
// arrives in the middle of a call.
import { Buffer } from '../buffer/buffer.js';
import { type Awaitable, Closeable } from '../closeable.js';
import { ClosedError } from '../errors.js';
import { Cancellation } from './cancellation.js';
import { type Input, openInput } from './input.js';
import { openOutput, type Output } from './output.js';
import { handled, isPromise, quietly, TaskQueue } from './promises.js';
import { readChunk, writeChunk } from './pump.js';
import type { Sink } from './sink.js';
import { CHUNK_SIZE, type Source } from './source.js';
import { checkRead, checkWrite } from './transfer-arguments.js';

/** What a filter does to the bytes that pass through it. By default, nothing. Its steps run one at a time. */
export interface Filter {
  /** Removes all of `input`, and appends what it becomes to `output`. */
  transform?(input: Buffer, output: Buffer): Awaitable<void>;
  /** Appends as much as it can of what was held back, when a sink is flushed. */
  flush?(output: Buffer): Awaitable<void>;
  /** Appends what was held back, once the input has ended. */
  finish?(output: Buffer): Awaitable<void>;
  /** Waits until some of `byteCount` bytes may pass, and gives how many. */
  admit?(byteCount: number): Awaitable<number>;
  /** Drops what was held back, and ends a wait of `admit`, whose result is no longer wanted. */
  cancel?(): void;
}

function transform(filter: Filter, input: Buffer, output: Buffer): Awaitable<void> {
  return filter.transform ? filter.transform(input, output) : void output.write(input);
}

/** Waits for a step of a filter. One that outlives a cancel appends bytes that nobody will take, so they are dropped. */
function waitForStep(step: Awaitable<void>, output: Buffer, cancellation: Cancellation): Awaitable<void> {
  if (!isPromise(step)) return undefined;
  return cancellation.race(step.finally(() => cancellation.isCancelled && output.clear()));
}

/** A source that gives the bytes of another, through a filter. */
export class FilterSource extends Closeable implements Source {
  readonly #source: Source;
  readonly #filter: Filter;
  readonly #incoming = new Buffer();
  readonly #ready = new Buffer();
  readonly #tasks = new TaskQueue();
  readonly #cancellation = new Cancellation(() => {
    this.#incoming.clear();
    this.#ready.clear();
    this.#filter.cancel?.();
  });
  #hasEnded = false;
  #isClosed = false;

  constructor(input: Input, filter: Filter) {
    super();
    this.#source = openInput(input);
    this.#filter = filter;
  }

  read(sink: Buffer, byteCount: number): Promise<number> {
    const cancellation = this.#cancellation;
    return this.#tasks.run(async () => {
      checkRead(sink, byteCount);
      cancellation.check();
      if (byteCount === 0) return 0;
      try {
        while (this.#ready.size === 0 && !this.#hasEnded) await this.#refill();
        let count = Math.min(byteCount, this.#ready.size);
        if (count > 0 && this.#filter.admit) count = await cancellation.race(this.#filter.admit(count));
        cancellation.check();
        return this.#ready.read(sink, count);
      } catch (error) {
        // What came after a failure could follow a gap, or pass for a clean end.
        const reason = cancellation.cancel(error);
        // No download keeps running for a reader that has failed.
        void quietly(() => this.close(reason));
        throw reason;
      }
    });
  }

  async close(reason?: unknown): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#cancellation.cancel(new ClosedError('The source is closed'));
    await this.#source.close(reason);
  }

  async #refill(): Promise<void> {
    this.#hasEnded = !(await readChunk(this.#source, this.#incoming, this.#cancellation));
    this.#cancellation.check();
    const ready = this.#ready;
    const step = this.#hasEnded ? this.#filter.finish?.(ready) : transform(this.#filter, this.#incoming, ready);
    await waitForStep(step, ready, this.#cancellation);
  }
}

/** A sink that writes to another, through a filter. Any failure aborts the other. */
export class FilterSink extends Closeable implements Sink {
  readonly #sink: Sink;
  readonly #filter: Filter;
  readonly #incoming = new Buffer();
  readonly #outgoing = new Buffer();
  readonly #tasks = new TaskQueue();
  readonly #cancellation = new Cancellation((reason) => this.#release(reason));
  #closing: Promise<void> | undefined;
  #released: Promise<void> | undefined;
  #sinkIsBusy = false;

  constructor(output: Output, filter: Filter = {}) {
    super();
    this.#sink = openOutput(output, (error) => this.#cancellation.cancel(error));
    this.#filter = filter;
  }

  write(source: Buffer, byteCount: number): Promise<void> {
    return this.#run(async () => {
      checkWrite(source, byteCount);
      for (let remaining = byteCount; remaining > 0;) {
        let count = Math.min(remaining, CHUNK_SIZE);
        if (this.#filter.admit) count = await this.#cancellation.race(this.#filter.admit(count));
        this.#cancellation.check();
        remaining -= count;
        await this.#send(transform(this.#filter, this.#incoming.write(source, count), this.#outgoing));
      }
    });
  }

  flush(): Promise<void> {
    return this.#run(async () => {
      await this.#send(this.#filter.flush?.(this.#outgoing));
      await this.#call(() => this.#sink.flush());
    });
  }

  close(): Promise<void> {
    if (this.#closing) return quietly(() => this.#closing);
    return (this.#closing = this.#run(async () => {
      await this.#send(this.#filter.finish?.(this.#outgoing));
      await this.#call(() => this.#sink.close());
      this.#released = Promise.resolve();
    }));
  }

  async abort(reason: unknown = new ClosedError('The sink was aborted')): Promise<void> {
    this.#cancellation.cancel(reason);
    await this.#released;
  }

  #run(task: () => Promise<void>): Promise<void> {
    if (this.#closing) return handled(Promise.reject(new ClosedError('The sink is closed')));
    const done = this.#tasks.run(async () => {
      try {
        this.#cancellation.check();
        await task();
      } catch (error) {
        await this.abort(error);
        throw this.#cancellation.reason;
      }
    });
    return handled(done);
  }

  /** Writes what `step` appends. */
  async #send(step: Awaitable<void>): Promise<void> {
    if (isPromise(step)) await waitForStep(step, this.#outgoing, this.#cancellation);
    if (this.#outgoing.size > 0) await this.#call(() => writeChunk(this.#sink, this.#outgoing));
  }

  async #call(operation: () => Awaitable<unknown>): Promise<void> {
    this.#cancellation.check();
    this.#sinkIsBusy = true;
    try {
      await this.#cancellation.race(operation());
    } finally {
      this.#sinkIsBusy = false;
    }
    this.#cancellation.check();
  }

  #release(reason: unknown): void {
    this.#incoming.clear();
    this.#outgoing.clear();
    this.#filter.cancel?.();
    if (this.#released) return;
    const aborted = quietly(() => this.#sink.abort(reason));
    // A web stream finishes its abort only after the write in progress, which may be stuck.
    this.#released = this.#sinkIsBusy ? Promise.resolve() : aborted;
  }
}
