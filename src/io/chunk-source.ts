import { isBytes, wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { SHARE_MINIMUM } from '../buffer/segment-list.js';
import { sliceEnd } from '../buffer/utf8.js';
import type { Awaitable } from '../closeable.js';
import { ClosedError, SizeMismatchError } from '../errors.js';
import { ignore, quietly } from './promises.js';
import { CHUNK_SIZE, type Source } from './source.js';

/** Where a `ChunkSource` gets its chunks. */
interface ChunkSupply {
  next(): Awaitable<{ done?: boolean; value?: unknown }>;
  /** Stops the supply before its end. */
  cancel(reason: unknown): unknown;
  /** Whether the supplier gives its chunks away, so that they need no copy. */
  givesChunks: boolean;
}

/** A source over something that delivers whole chunks, of any size. */
class ChunkSource implements Source {
  readonly #supply: ChunkSupply;
  readonly #unread = new Buffer();
  #owedCount: number;
  #ended = false;
  #closed = false;
  #waiting = false;
  #failure: { error: unknown } | undefined;

  constructor(supply: ChunkSupply, minimumSize = 0) {
    this.#supply = supply;
    this.#owedCount = minimumSize;
  }

  read(sink: Buffer, byteCount: number): Awaitable<number> {
    return this.#unread.size > 0 ? this.#unread.read(sink, byteCount) : this.#refillAndRead(sink, byteCount);
  }

  async #refillAndRead(sink: Buffer, byteCount: number): Promise<number> {
    // A generator that has thrown reports `done` from then on, which would pass for a clean end.
    if (this.#failure) throw this.#failure.error;
    this.#waiting = true;
    try {
      while (!this.#closed && !this.#ended && this.#unread.size === 0) {
        const { done, value } = await this.#supply.next();
        if (this.#closed) break;
        if (!done) this.#accept(value);
        else if (this.#owedCount > 0) throw new SizeMismatchError(`The Blob ended ${this.#owedCount} bytes early`);
        else this.#ended = true;
      }
    } catch (error) {
      this.#failure = { error };
      this.#ended = true;
      // After a bad chunk the supply is still running.
      if (!this.#closed) void quietly(() => this.#supply.cancel(error));
      throw error;
    } finally {
      this.#waiting = false;
    }
    if (this.#closed) throw new ClosedError('The source is closed');
    return this.#unread.read(sink, byteCount);
  }

  #accept(chunk: unknown): void {
    if (!isBytes(chunk)) throw wrongType('Each chunk', 'a Uint8Array', chunk);
    this.#owedCount -= chunk.length;
    if (this.#supply.givesChunks && chunk.length >= SHARE_MINIMUM) this.#unread.adopt(chunk);
    else this.#unread.write(chunk);
  }

  async close(reason?: unknown): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    this.#unread.clear();
    if (this.#ended) return;
    const cancelled = quietly(() => this.#supply.cancel(reason));
    // A generator answers `return` only after the `next` before it, which may be never.
    if (!this.#waiting) await cancelled;
  }
}

/**
 * A source over a web stream, which it locks. Chunks enter uncopied. A Blob's stream must reach `blobSize`: Safari has
 * ended one as if it were complete when the file could not be read (WebKit bug 272600).
 */
export function streamSource(stream: ReadableStream<Uint8Array>, blobSize?: number): Source {
  const reader = stream.getReader();
  const supply: ChunkSupply = {
    next: () => reader.read(),
    // Not awaited: a branch of a tee, such as a cloned Response, finishes its cancel only when the other branch ends.
    cancel: (reason) => void reader.cancel(reason).catch(ignore),
    givesChunks: true,
  };
  return new ChunkSource(supply, blobSize);
}

/** A source over an iterable. Chunks are copied, because generators reuse their arrays. */
export function iterableSource(iterable: AsyncIterable<Uint8Array>): Source {
  const iterator = iterable[Symbol.asyncIterator]();
  return new ChunkSource({
    next: () => iterator.next(),
    cancel() {
      // The iterator of a Node stream releases it only once started, and only between reads.
      (iterable as { destroy?(): void }).destroy?.();
      return iterator.return?.();
    },
    givesChunks: false,
  });
}

/** A source that copies `bytes` as they are read, so that nothing it gives refers to the array. */
export function copyingSource(bytes: Uint8Array): Source {
  const { length } = bytes;
  let offset = 0;
  return {
    read(sink, byteCount) {
      const count = Math.min(byteCount, length - offset);
      sink.write(bytes, offset, count);
      offset += count;
      return count || -1;
    },
    close: ignore,
  };
}

/** A source that encodes `text` as it is read, so a long string is never held twice. */
export function textSource(text: string): Source {
  const encoded = new Buffer();
  let start = 0;
  return {
    read(sink, byteCount) {
      if (encoded.size === 0) encoded.writeUtf8(text.slice(start, (start = sliceEnd(text, start, CHUNK_SIZE))));
      return encoded.read(sink, byteCount);
    },
    close: () => encoded.clear(),
  };
}
