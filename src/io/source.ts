import type { Buffer } from '../buffer/buffer.js';
import type { Awaitable } from '../closeable.js';

/** How many bytes to move for each `await`, so that waiting costs little beside the work. */
export const CHUNK_SIZE = 65536;

/** A supply of bytes. Wrap one with `toSource` to read numbers, text and lines from it. */
export interface Source {
  /** Appends at least one byte, and at most `byteCount`, to `sink`. Gives how many, or -1 at the end. */
  read(sink: Buffer, byteCount: number): Awaitable<number>;
  /** If present, `skip` calls it in place of reading. Passes over up to `byteCount` bytes, and gives how many. */
  seekForward?(byteCount: number): Awaitable<number>;
  /** Releases the source, even while a read waits. `reason` says why, when it is being cancelled. */
  close(reason?: unknown): Awaitable<void>;
}
