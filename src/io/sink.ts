import type { Buffer } from '../buffer/buffer.js';
import type { Awaitable } from '../closeable.js';

/** A destination for bytes. Wrap one with `toSink` to write numbers and text to it. */
export interface Sink {
  /** Removes `byteCount` bytes from `source` and writes them. Await it before the next call. */
  write(source: Buffer, byteCount: number): Awaitable<unknown>;
  /** Pushes all that was written to its final destination. */
  flush(): Awaitable<void>;
  /** Completes the output and releases the sink. */
  close(): Awaitable<void>;
  /** Releases the sink, even while a write waits, so that the output does not look complete. */
  abort(reason: unknown): Awaitable<void>;
}
