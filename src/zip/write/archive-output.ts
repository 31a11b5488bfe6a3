import { Buffer } from '../../buffer/buffer.js';
import type { Awaitable } from '../../closeable.js';
import type { Cancellation } from '../../io/cancellation.js';
import { handled, quietly } from '../../io/promises.js';
import { writeChunk } from '../../io/pump.js';
import type { Sink } from '../../io/sink.js';
import { CHUNK_SIZE } from '../../io/source.js';

// A wait for input sends on whatever is ready, but no more often than this: small writes are slow on a disk.
const LINGER_MILLIS = 20;

/** The archive's bytes on their way to the sink. One write is in flight while the next bytes are being made. */
export class ArchiveOutput {
  /** Records and data are appended here. */
  readonly buffer: Buffer = new Buffer();
  readonly #inFlight = new Buffer();
  readonly #sink: Sink;
  readonly #cancellation: Cancellation;
  readonly #onFailure: (error: unknown) => unknown;
  #writing: Promise<void> | undefined;
  #sentCount = 0;
  #sentAt = -Infinity;
  #isLingering = false;
  #isClosed = false;

  /** `onFailure` hears of a failed write at once, and returns the error to report. */
  constructor(sink: Sink, cancellation: Cancellation, onFailure: (error: unknown) => unknown) {
    this.#sink = sink;
    this.#cancellation = cancellation;
    this.#onFailure = onFailure;
  }

  /** The offset in the archive of the next byte appended. */
  get offset(): number {
    return this.#sentCount + this.buffer.size;
  }

  /** Sends the buffer on if it is worth a write. Waits while the write before it is in flight. */
  emit(): Awaitable<void> {
    if (this.buffer.size < CHUNK_SIZE) return;
    return this.#writing ? this.#writing.then(() => this.emit()) : this.#send();
  }

  /** Call before waiting for input, so that a slow input does not hold back bytes that are ready. */
  emitSoon(): void {
    if (this.#isLingering || this.buffer.size === 0) return;
    if (!this.#writing && performance.now() - this.#sentAt >= LINGER_MILLIS) return this.#send();
    this.#isLingering = true;
    const retry = async (): Promise<void> => {
      await this.#writing;
      this.#isLingering = false;
      this.emitSoon();
    };
    setTimeout(() => void quietly(retry), LINGER_MILLIS);
  }

  /** Sends the rest and closes the sink. */
  async close(): Promise<void> {
    while (this.#writing) await this.#writing;
    this.#send();
    await this.#writing;
    this.#start(() => this.#sink.close());
    await this.#writing;
    this.#cancellation.check();
    this.#isClosed = true;
  }

  /** Drops what is unsent and aborts the sink, unless the archive is complete. */
  async abort(reason: unknown): Promise<void> {
    this.buffer.clear();
    this.#inFlight.clear();
    if (this.#isClosed) return;
    const aborted = quietly(() => this.#sink.abort(reason));
    // A web stream finishes its abort only after the write in progress, which may be stuck.
    if (!this.#writing) await aborted;
  }

  #send(): void {
    const { size } = this.buffer;
    if (size === 0) return;
    this.#sentCount += size;
    this.#sentAt = performance.now();
    this.#start(() => writeChunk(this.#sink, this.#inFlight.write(this.buffer)));
  }

  #start(operation: () => Awaitable<unknown>): void {
    this.#cancellation.check();
    const run = async (): Promise<unknown> => this.#cancellation.race(operation());
    this.#writing = handled(
      run().then(
        () => (this.#writing = undefined),
        (error) => {
          this.#writing = undefined;
          throw this.#onFailure(error);
        },
      ),
    );
  }
}
