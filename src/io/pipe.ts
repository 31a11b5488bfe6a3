import { checkInteger } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { ClosedError, InvalidStateError } from '../errors.js';
import { Cancellation } from './cancellation.js';
import { FilterSink } from './filter.js';
import { ForwardingSink, ForwardingSource } from './forwarding.js';
import { handled, ignore, quietly, TaskQueue } from './promises.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';
import { checkRead, checkWrite } from './transfer-arguments.js';

/** A sink and a source, joined by a bounded buffer. The writer waits while it is full, the reader while it is empty. */
export class Pipe {
  /** The most bytes that the pipe holds. */
  readonly maxBufferSize: number;

  /** The reading end. It ends when the sink is closed, and fails when the sink is aborted. */
  readonly source: Source & AsyncDisposable = new ForwardingSource({
    read: (sink, byteCount) => this.#read(sink, byteCount),
    close: (reason) => this.#closeSource(reason),
  });

  /** The writing end. Once the source is closed, a write fails. So do `flush` and `close`, if bytes went unread. */
  readonly sink: Sink & AsyncDisposable = new ForwardingSink({
    write: (source, byteCount) => this.#runWrite(() => this.#write(source, byteCount)),
    flush: () => this.#runWrite(() => this.#target?.flush()),
    close: () => this.#closeSink(),
    abort: (reason) => this.#abortSink(reason),
  });

  readonly #buffer = new Buffer();
  readonly #writes = new TaskQueue();
  readonly #cancellation = new Cancellation((reason) => this.#release(reason));
  #waiters: (() => void)[] = [];
  /** Why the source cannot be read, once it is closed or folded. */
  #sourceClosed: ClosedError | undefined;
  #hasLostBytes = false;
  #closing: Promise<void> | undefined;
  #hasEnded = false;
  /** Where writes go after `fold`. It keeps calls in order, and aborts what it wraps on any failure. */
  #target: FilterSink | undefined;

  constructor(maxBufferSize: number) {
    checkInteger('maxBufferSize', maxBufferSize, 1);
    this.maxBufferSize = maxBufferSize;
  }

  /**
   * Writes what is buffered to `output`, and from then on passes every call of the pipe's sink straight to it. The
   * source can no longer be read. If the sink is closed or aborted already, so is `output`.
   */
  async fold(output: WritableStream<Uint8Array> | Sink): Promise<void> {
    if (this.#target) throw new InvalidStateError('The pipe is already folded');
    if (this.#sourceClosed) throw this.#sourceClosed;
    const target = (this.#target = new FilterSink(output));
    this.#sourceClosed = new ClosedError('The pipe is folded, so its source is closed');
    const buffered = new Buffer().write(this.#buffer);
    try {
      this.#cancellation.check();
      // All queued in this turn, so that the writer cannot overtake them.
      const steps = buffered.size > 0 ? [target.write(buffered, buffered.size), target.flush()] : [];
      if (this.#hasEnded) steps.push(target.close());
      this.#wake();
      await Promise.all(steps);
    } catch (error) {
      buffered.clear();
      this.#cancellation.cancel(error);
      await target.abort(error);
      throw error;
    }
  }

  /** Drops what is buffered, and fails both ends with `reason`, now and from now on. A folded output is aborted. */
  cancel(reason: unknown = new ClosedError('The pipe was cancelled')): void {
    this.#cancellation.cancel(reason);
  }

  async #read(sink: Buffer, byteCount: number): Promise<number> {
    checkRead(sink, byteCount);
    for (;;) {
      this.#cancellation.check();
      if (this.#sourceClosed) throw this.#sourceClosed;
      if (byteCount === 0) return 0;
      if (this.#buffer.size > 0 || this.#hasEnded) break;
      await this.#change();
    }
    this.#wake();
    return this.#buffer.read(sink, byteCount);
  }

  async #write(source: Buffer, byteCount: number): Promise<void> {
    checkWrite(source, byteCount);
    while (byteCount > 0) {
      this.#cancellation.check();
      if (this.#target) return this.#target.write(source, byteCount);
      if (this.#sourceClosed) throw this.#sourceClosed;
      const count = Math.min(byteCount, this.maxBufferSize - this.#buffer.size);
      if (count === 0) {
        await this.#change();
      } else {
        this.#buffer.write(source, count);
        byteCount -= count;
        this.#wake();
      }
    }
  }

  /** Runs a call of the sink after those before it. A failure leaves a gap in the bytes, so it ends the pipe. */
  #runWrite(operation: () => Promise<void> | void): Promise<void> {
    if (this.#closing) return handled(Promise.reject(new ClosedError("The pipe's sink is closed")));
    const done = this.#writes.run(async () => {
      try {
        this.#cancellation.check();
        if (this.#hasLostBytes) throw this.#sourceClosed;
        await operation();
      } catch (error) {
        throw this.#cancellation.cancel(error);
      }
    });
    return handled(done);
  }

  #closeSink(): Promise<void> {
    if (this.#closing) return quietly(() => this.#closing);
    return (this.#closing = this.#runWrite(() => {
      this.#hasEnded = true;
      this.#wake();
      return this.#target?.close();
    }));
  }

  async #abortSink(reason: unknown): Promise<void> {
    // After a close the bytes are complete, and the reader may still have them all.
    if (this.#hasEnded && !this.#target) return;
    this.cancel(reason);
    await this.#target?.abort(this.#cancellation.reason);
  }

  #closeSource(cause: unknown): void {
    if (this.#sourceClosed) return;
    this.#sourceClosed = new ClosedError("The pipe's source is closed", cause === undefined ? {} : { cause });
    this.#hasLostBytes = this.#buffer.size > 0;
    this.#buffer.clear();
    this.#wake();
  }

  #release(reason: unknown): void {
    this.#buffer.clear();
    this.#wake();
    this.#target?.abort(reason).catch(ignore);
  }

  #change(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #wake(): void {
    for (const resume of this.#waiters) resume();
    this.#waiters = [];
  }
}
