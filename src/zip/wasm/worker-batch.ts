import { Buffer } from '../../buffer/buffer.js';
import type { Cancellation } from '../../io/cancellation.js';
import { pace } from '../../io/pacer.js';
import { BLOCK_SIZE, type Stretch, WINDOW_SIZE } from '../codec/codec.js';
import { wasmCodec } from './wasm-codec.js';
import type { Order, Reply, Slot } from './worker-script.js';

/** Several times what stored blocks add to `byteCount` bytes. */
const growthOf = (byteCount: number): number => 64 + (byteCount >> 6);

/** How much input makes a full batch. Waking a thread costs as much as compressing tens of kilobytes does. */
export const BATCH_SIZE = 2 * BLOCK_SIZE;

/** Makes the memory for a batch. */
export function allocateBatchBuffer(): ArrayBuffer {
  return new ArrayBuffer((BATCH_SIZE / BLOCK_SIZE) * (WINDOW_SIZE + BLOCK_SIZE + growthOf(BLOCK_SIZE)));
}

interface Call {
  output: Buffer;
  resolve(): void;
  reject(reason: unknown): void;
}

/** Stretches of one job that go to a worker in one message. */
export class Batch implements Order {
  readonly job: Cancellation | undefined;
  readonly buffer: ArrayBuffer;
  readonly slots: Slot[] = [];
  /** Whether it has stopped waiting for more stretches. */
  isDue = false;
  readonly #bytes: Uint8Array;
  /** One for each slot, until the batch fails. */
  #calls: Call[] = [];
  #size = 0;

  constructor(job: Cancellation | undefined, buffer: ArrayBuffer) {
    this.job = job;
    this.buffer = buffer;
    this.#bytes = new Uint8Array(buffer);
  }

  /** Whether it holds enough work to make the cost of a message small. */
  get isWorthSending(): boolean {
    return this.#size >= BATCH_SIZE;
  }

  get hasFailed(): boolean {
    return this.#calls.length === 0;
  }

  hasRoomFor({ from, to }: Stretch): boolean {
    return this.#size + Math.min(from, WINDOW_SIZE) + to - from + growthOf(to - from) <= this.#bytes.length;
  }

  /** Copies a stretch in. Resolves when its deflate blocks are in `output`. */
  add({ bytes, from, to, isLast }: Stretch, level: number, output: Buffer): Promise<void> {
    const historySize = Math.min(from, WINDOW_SIZE);
    const byteCount = to - from;
    const start = this.#size;
    this.#bytes.set(bytes.subarray(from - historySize, to), start);
    this.#size += historySize + byteCount + growthOf(byteCount);
    this.slots.push({ start, end: this.#size, historySize, byteCount, level, isLast });
    return new Promise((resolve, reject) => this.#calls.push({ output, resolve, reject }));
  }

  /** Copies out a worker's results, and only those: the rest of the buffer may hold another job's bytes. */
  deliver({ buffer, sizes }: Reply): void {
    const bytes = new Uint8Array(buffer);
    this.#calls.forEach((call, index) => {
      call.output.write(bytes, this.slots[index].start, sizes[index]);
      call.resolve();
    });
  }

  /** Does a worker's work on the calling thread. */
  async compressHere(): Promise<void> {
    // pako, standing in, writes as it goes, and a job that is cancelled meanwhile must get nothing.
    const blocks = new Buffer();
    for (const [index, { start, historySize, byteCount, level, isLast }] of this.slots.entries()) {
      await pace();
      if (this.hasFailed) break;
      const bytes = this.#bytes.subarray(start, start + historySize + byteCount);
      await wasmCodec.deflate({ bytes, from: historySize, to: bytes.length, isLast }, level, blocks);
      if (this.hasFailed || this.job?.isCancelled) break;
      this.#calls[index].output.write(blocks);
      this.#calls[index].resolve();
    }
    blocks.clear();
    this.job?.check();
  }

  /** Rejects the calls that are still open. Their outputs get nothing. */
  fail(reason: unknown): void {
    for (const call of this.#calls.splice(0)) call.reject(reason);
  }
}
