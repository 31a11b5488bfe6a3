import type { Buffer } from '../../buffer/buffer.js';
import { IoError, messageOf } from '../../errors.js';
import type { Cancellation } from '../../io/cancellation.js';
import { nextTask } from '../../io/pacer.js';
import type { Stretch } from '../codec/codec.js';
import { allocateBatchBuffer, Batch } from './worker-batch.js';
import { type ThreadListener, WorkerThread } from './worker-thread.js';

// One to work on and one to go on with, so that a worker never waits for the page.
const BATCHES_PER_WORKER = 2;
const TICK_MILLIS = 1000;
const MAXIMUM_IDLE_TICKS = 2;

type Job = Cancellation | undefined;

/** Deals batches out to workers, which it starts when there is work and ends when there is none. */
export class WorkerPool implements ThreadListener {
  readonly #workerCount: number;
  readonly #threads = new Set<WorkerThread>();
  /** The batches that no worker has yet, oldest first. */
  #waiting: Batch[] = [];
  /** The batch that the calling thread is compressing. */
  #local: Batch | undefined;
  #spareBuffers: ArrayBuffer[] = [];
  /** For each job that was here lately, the function that stops watching for its cancellation. */
  readonly #watches = new Map<Cancellation, () => void>();
  /** Set when a worker fails to start. No other is tried until the pool has been at rest. */
  #isRefused = false;
  #isFlushPlanned = false;
  #ticker: ReturnType<typeof setInterval> | undefined;
  #idleTickCount = 0;

  constructor(workerCount: number) {
    this.#workerCount = workerCount;
  }

  /** Copies the stretch at once. Resolves when its deflate blocks are in `output`. */
  deflate(stretch: Stretch, level: number, output: Buffer, job: Job): Promise<void> {
    if (job?.isCancelled) return Promise.reject(job.reason);
    this.#idleTickCount = 0;
    this.#ticker ??= setInterval(() => this.#tick(), TICK_MILLIS);
    if (job && !this.#watches.has(job)) this.#watch(job);

    let batch = this.#waiting.findLast((other) => other.job === job);
    if (!batch || batch.isWorthSending || !batch.hasRoomFor(stretch)) {
      if (batch) batch.isDue = true;
      batch = new Batch(job, this.#spareBuffers.pop() ?? allocateBatchBuffer());
      this.#waiting.push(batch);
    }
    const done = batch.add(stretch, level, output);
    if (batch.isWorthSending) batch.isDue = true;
    else if (!batch.isDue) void this.#flushSoon();
    if (batch.isDue || batch.slots.length === 1) this.#dispatch();
    return done;
  }

  onRoom(buffer?: ArrayBuffer): void {
    if (buffer) this.#spareBuffers.push(buffer);
    this.#dispatch();
  }

  onDeath(thread: WorkerThread, cause: unknown): void {
    this.#threads.delete(thread);
    if (!thread.isReady) this.#isRefused = true;
    const error = new IoError(`A compression worker died: ${messageOf(cause)}`, { cause });
    for (const batch of thread.batches) {
      batch.fail(error);
      if (batch.job) this.#drop(batch.job, error);
    }
    this.#dispatch();
  }

  /** A partial batch takes what else comes in this task, and then goes as soon as a worker has room. */
  async #flushSoon(): Promise<void> {
    if (this.#isFlushPlanned) return;
    this.#isFlushPlanned = true;
    await nextTask();
    this.#isFlushPlanned = false;
    for (const batch of this.#waiting) batch.isDue = true;
    this.#dispatch();
  }

  #dispatch(): void {
    this.#startWorkers();
    if (this.#threads.size === 0) return void this.#compressHere();
    for (let thread; (thread = this.#leastBusyThread());) {
      const index = this.#waiting.findIndex((batch) => batch.isDue);
      if (index < 0) break;
      thread.send(this.#waiting.splice(index, 1)[0]);
    }
  }

  /** Starts a worker for each batch, as far as allowed. */
  #startWorkers(): void {
    if (this.#isRefused || this.#waiting.length === 0 || this.#threads.size === this.#workerCount) return;
    const wantedCount = Math.min(this.#workerCount, this.#liveBatches().length);
    try {
      while (this.#threads.size < wantedCount) this.#threads.add(new WorkerThread(this));
    } catch {
      this.#isRefused = true;
    }
  }

  #leastBusyThread(): WorkerThread | undefined {
    let best: WorkerThread | undefined;
    for (const thread of this.#threads) {
      if (thread.isReady && thread.batches.length < (best?.batches.length ?? BATCHES_PER_WORKER)) best = thread;
    }
    return best;
  }

  async #compressHere(): Promise<void> {
    while (!this.#local && this.#threads.size === 0 && this.#waiting.length > 0) {
      const batch = (this.#local = this.#waiting.shift()!);
      await batch.compressHere().catch((error: unknown) => batch.fail(error));
      this.#local = undefined;
      if (this.#ticker !== undefined) this.#spareBuffers.push(batch.buffer);
    }
  }

  /** The batches that someone is waiting for. */
  #liveBatches(): Batch[] {
    const batches = this.#waiting.concat(this.#local ?? [], ...Array.from(this.#threads, (thread) => thread.batches));
    return batches.filter((batch) => !batch.hasFailed);
  }

  #watch(job: Cancellation): void {
    const watch = new Promise<void>((resolve) => this.#watches.set(job, resolve));
    (job.race(watch) as Promise<void>).catch((reason: unknown) => {
      this.#watches.delete(job);
      this.#drop(job, reason);
      // Another job that is between stretches loses nothing by this: its next one starts workers again.
      if (this.#liveBatches().length === 0) this.#rest();
    });
  }

  #drop(job: Cancellation, reason: unknown): void {
    for (const batch of this.#liveBatches()) if (batch.job === job) batch.fail(reason);
    this.#waiting = this.#waiting.filter((batch) => !batch.hasFailed);
  }

  #tick(): void {
    for (const thread of [...this.#threads]) thread.tick();
    const batches = this.#liveBatches();
    if (batches.length > 0) {
      this.#idleTickCount = 0;
      // A job does not say when it has ended, so a pool that never rests would otherwise hold them all.
      this.#stopWatchingAllBut(new Set(batches.map((batch) => batch.job)));
    } else if (++this.#idleTickCount >= MAXIMUM_IDLE_TICKS) {
      this.#rest();
    }
  }

  #stopWatchingAllBut(jobs?: Set<Job>): void {
    for (const [job, stop] of this.#watches) {
      if (jobs?.has(job)) continue;
      this.#watches.delete(job);
      stop();
    }
  }

  /** Lets go of every worker, timer and buffer. */
  #rest(): void {
    for (const thread of this.#threads) thread.terminate();
    this.#threads.clear();
    this.#stopWatchingAllBut();
    clearInterval(this.#ticker);
    this.#ticker = undefined;
    this.#spareBuffers = [];
    this.#isRefused = false;
  }
}
