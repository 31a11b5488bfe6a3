import { segmentsOf } from '../buffer/byte-queue.js';
import type { Buffer } from '../buffer/buffer.js';
import { InvalidStateError } from '../errors.js';
import { ignore } from './promises.js';
import type { ReadAhead } from './read-ahead.js';
import type { Source } from './source.js';

/** A source of the bytes that `upstream` has yet to give. It consumes none, and closing it leaves `upstream` open. */
export function peekSource(upstream: ReadAhead): Source {
  const { buffer, cancellation, tasks } = upstream;
  const list = segmentsOf(buffer);
  let offset = 0;
  let consumedAtStart: number | undefined;
  // The peek starts where the reads called before it end. Its own reads stay out of their queue, so that one which
  // waits, or has been given up, holds back no read of bytes that are in hand.
  const started = tasks.run(() => void (consumedAtStart = list.consumed));

  function hasBytes(): boolean {
    cancellation.check();
    if (list.consumed !== consumedAtStart) {
      throw new InvalidStateError('The peek is out of date, because its source has been read');
    }
    return offset < list.size;
  }

  function copyTo(sink: Buffer, byteCount: number): number {
    if (!hasBytes()) return -1;
    const count = Math.min(byteCount, list.size - offset);
    buffer.copyTo(sink, offset, count);
    offset += count;
    return count;
  }

  return {
    read(sink, byteCount) {
      if (consumedAtStart !== undefined && hasBytes()) return copyTo(sink, byteCount);
      return started.then(() => upstream.load(hasBytes)).then(() => copyTo(sink, byteCount));
    },
    close: ignore,
  };
}
