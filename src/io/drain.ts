import type { Buffer } from '../buffer/buffer.js';
import { Cancellation } from './cancellation.js';
import { ignore } from './promises.js';
import { pump } from './pump.js';
import type { Source } from './source.js';
import { startTimer } from './timer.js';

const QUIET_MILLIS = 2000;
const MAXIMUM_LINGER_MILLIS = 30_000;

/**
 * Reads and drops what a peer sends to a closed source. TCP answers bytes that nobody will read with a reset, and a
 * reset throws away our own bytes that are still on their way (RFC 9112, section 9.6).
 */
export class Drain {
  readonly #cancellation = new Cancellation(ignore);
  readonly #ended: Promise<void>;
  #readCount = 0;

  /** `reading` is a read of `source` that is still in progress. */
  constructor(source: Pick<Source, 'read'>, reading: Promise<number> | undefined, onFailure: (error: unknown) => void) {
    this.#ended = this.#run(source, reading).catch((error) => {
      if (!this.#cancellation.isCancelled) onFailure(error);
    });
  }

  /** Whether the peer has sent anything since the source was closed. */
  get hasDroppedBytes(): boolean {
    return this.#readCount > 0;
  }

  /** Waits until the peer has ended, has gone quiet, or has had long enough. */
  async linger(): Promise<void> {
    let stopTimer = ignore;
    const check = (remainingMillis: number, readCount: number): void => {
      stopTimer = startTimer(QUIET_MILLIS, () => {
        if (this.#readCount === readCount || remainingMillis <= QUIET_MILLIS) this.stop();
        else check(remainingMillis - QUIET_MILLIS, this.#readCount);
      });
    };
    check(MAXIMUM_LINGER_MILLIS, this.#readCount);
    await this.#ended;
    stopTimer();
  }

  /** Reads no more. */
  stop(): void {
    this.#cancellation.cancel(undefined);
  }

  async #run(source: Pick<Source, 'read'>, reading: Promise<number> | undefined): Promise<void> {
    if (reading && (await this.#cancellation.race(reading)) > 0) this.#readCount++;
    const rest = { read: (sink: Buffer, byteCount: number) => source.read(sink, byteCount), close: ignore };
    await pump(rest, this.#cancellation, (chunk) => {
      this.#readCount++;
      chunk.clear();
    });
  }
}
