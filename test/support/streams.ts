import { type Buffer, pool, type Sink, type Source } from 'millrace';
import { afterEach, beforeEach, expect } from 'vitest';
import { concat, firstDifference } from './data.js';

/** Lets every promise that can settle do so. */
export function turn() {
  return new Promise<void>((resolve) => setImmediate(resolve));
}

/** A promise that never settles. */
export function never() {
  return new Promise<never>(() => {});
}

/** A promise that waits until `open` is called. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}

/** Whether `promise` is still waiting once all else has run. */
export function isPending(promise: Promise<unknown>) {
  const settled = () => false;
  return Promise.race([promise.then(settled, settled), turn().then(() => true)]);
}

/** Fails unless the arrays are equal, and names the first offset that differs. */
export function expectBytes(actual: Uint8Array, expected: Uint8Array, label = '') {
  expect(firstDifference(actual, expected), `the first difference ${label}`).toBe(-1);
}

/** Makes each test of the file fail if it keeps pool segments. Vitest itself fails on an unhandled rejection. */
export function checkPoolAfterEach(wait = turn) {
  let used = 0;
  beforeEach(() => void (used = pool.stats().used));
  afterEach(async () => {
    await wait();
    // Less is possible only when a finalizer returns what an earlier, failed test leaked.
    expect(pool.stats().used, 'pool bytes in use').toBeLessThanOrEqual(used);
  });
}

/** What a test sink or stream does before each call takes effect: wait, or throw. */
export type Hooks = Partial<Record<'write' | 'flush' | 'close' | 'abort', () => unknown>>;

/** A hook that throws `error`. */
export function failWith(error: unknown) {
  return (): never => {
    throw error;
  };
}

/** Keeps what an output was given. */
export class Recording {
  readonly chunks: Uint8Array[] = [];
  readonly calls: string[] = [];
  readonly abortReasons: unknown[] = [];

  constructor(readonly hooks: Hooks = {}) {}

  get bytes() {
    return concat(this.chunks);
  }

  get text() {
    return new TextDecoder().decode(this.bytes);
  }

  protected async record(call: keyof Hooks) {
    this.calls.push(call);
    await this.hooks[call]?.();
  }

  close() {
    return this.record('close');
  }

  abort(reason: unknown) {
    this.abortReasons.push(reason);
    return this.record('abort');
  }
}

/** A `Sink` that records. */
export class RecordingSink extends Recording implements Sink {
  readonly output: Sink = this;

  async write(source: Buffer, byteCount: number) {
    await this.record('write');
    this.chunks.push(source.readByteArray(byteCount));
  }

  flush() {
    return this.record('flush');
  }
}

/** A `WritableStream`, as `output`, that records. It keeps the very arrays that it is given. */
export class RecordingStream extends Recording {
  readonly output = new WritableStream<Uint8Array>({
    write: async (chunk) => {
      await this.record('write');
      this.chunks.push(chunk);
    },
    close: () => this.close(),
    abort: (reason) => this.abort(reason),
  });
}

/** A `Source` of `bytes`, at most `step` at a time. `beforeRead` may wait, or throw. */
export class RecordingSource implements Source {
  readonly closeReasons: unknown[] = [];
  offset = 0;

  constructor(
    readonly bytes: Uint8Array,
    readonly step = Infinity,
    readonly beforeRead?: (offset: number) => unknown,
  ) {}

  async read(sink: Buffer, byteCount: number) {
    await this.beforeRead?.(this.offset);
    const count = Math.min(byteCount, this.step, this.bytes.length - this.offset);
    sink.write(this.bytes, this.offset, count);
    this.offset += count;
    return count || -1;
  }

  close(reason?: unknown) {
    this.closeReasons.push(reason);
  }
}

/** A stream that gives `chunks`, whatever they are, and then waits for ever. */
export function stalledStream(...chunks: unknown[]) {
  const cancelReasons: unknown[] = [];
  const stream = new ReadableStream<Uint8Array>({
    start: (controller) => chunks.forEach((chunk) => controller.enqueue(chunk as Uint8Array)),
    cancel: (reason) => void cancelReasons.push(reason),
  });
  return { stream, cancelReasons };
}
