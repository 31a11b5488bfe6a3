import { Buffer } from '../../buffer/buffer.js';
import { BLOCK_SIZE, type Stretch, WINDOW_SIZE } from './codec.js';

/** Cuts bytes that arrive in any chunks into blocks, each with the window before it. */
export class BlockCutter {
  /** Bytes that are in no block yet. */
  readonly pending: Buffer = new Buffer();
  #bytes: Uint8Array | undefined;
  #previousEnd = 0;

  /** Whether there is a full block that is not the last. */
  get hasBlock(): boolean {
    return this.pending.size > BLOCK_SIZE;
  }

  /** Takes up to a block of pending bytes. The result is valid until the next call. */
  take(isLast: boolean): Stretch {
    const bytes = (this.#bytes ??= new Uint8Array(WINDOW_SIZE + BLOCK_SIZE));
    const from = Math.min(WINDOW_SIZE, this.#previousEnd);
    bytes.copyWithin(0, this.#previousEnd - from, this.#previousEnd);
    this.#previousEnd = from + Math.max(0, this.pending.read(bytes, from, BLOCK_SIZE));
    return { bytes, from, to: this.#previousEnd, isLast };
  }
}
