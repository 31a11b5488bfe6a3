// The unbuffered ends of a file handle's sources and sinks.
import { Buffer } from '../buffer/buffer.js';
import { quietly } from '../io/promises.js';
import type { Sink } from '../io/sink.js';
import { CHUNK_SIZE, type Source } from '../io/source.js';

/** The most that one call to a back end moves for a stream. */
export const TRANSFER_SIZE = 1024 * 1024;

/** What a stream needs of its handle. It works until `release`, even after the handle is closed. */
export interface OpenFile {
  read(fileOffset: number, byteCount: number): Promise<Uint8Array>;
  write(fileOffset: number, bytes: Uint8Array<ArrayBuffer>): Promise<void>;
  size(): Promise<number>;
  flush(): Promise<void>;
  release(isWriter?: boolean): Promise<void>;
}

/** Reads a file in order. Each call to a back end is dear, so the reads grow for as long as there is no seek. */
export class FileSource implements Source {
  readonly #file: OpenFile;
  readonly #readsAhead: boolean;
  readonly #ready = new Buffer();
  #fileOffset: number;
  #readSize = CHUNK_SIZE;
  #isClosed = false;

  /** A handle that also writes must not read ahead, or it would miss its own writes. */
  constructor(file: OpenFile, fileOffset: number, readsAhead: boolean) {
    this.#file = file;
    this.#fileOffset = fileOffset;
    this.#readsAhead = readsAhead;
  }

  get position(): number {
    return this.#fileOffset - this.#ready.size;
  }

  set position(fileOffset: number) {
    this.#ready.clear();
    this.#fileOffset = fileOffset;
    this.#readSize = CHUNK_SIZE;
  }

  async read(sink: Buffer, byteCount: number): Promise<number> {
    if (this.#ready.size === 0) {
      // Reads end on a multiple of their size, so that a back end's chunks are each fetched once.
      const bytes = await this.#file.read(this.#fileOffset, this.#readSize - (this.#fileOffset % this.#readSize));
      if (!this.#isClosed) this.#ready.adopt(bytes);
      this.#fileOffset += bytes.length;
      if (this.#readsAhead) this.#readSize = Math.min(4 * this.#readSize, TRANSFER_SIZE);
    }
    return this.#ready.read(sink, byteCount);
  }

  async seekForward(byteCount: number): Promise<number> {
    if (byteCount <= this.#ready.size) {
      this.#ready.skip(byteCount);
      return byteCount;
    }
    const start = this.position;
    this.position = Math.max(start, Math.min(start + byteCount, await this.#file.size()));
    return this.position - start;
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#ready.clear();
    await this.#file.release();
  }
}

/** Writes a file in order. */
export class FileSink implements Sink {
  position: number;
  readonly #file: OpenFile;
  #isClosed = false;

  constructor(file: OpenFile, fileOffset: number) {
    this.#file = file;
    this.position = fileOffset;
  }

  async write(source: Buffer, byteCount: number): Promise<void> {
    for (const end = this.position + byteCount; this.position < end && !this.#isClosed;) {
      const bytes = source.readByteArray(Math.min(end - this.position, TRANSFER_SIZE));
      const { length } = bytes;
      await this.#file.write(this.position, bytes);
      this.position += length;
    }
  }

  flush(): Promise<void> {
    return this.#file.flush();
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await this.#file.release(true);
  }

  /** Bytes that are written in place cannot be taken back. */
  abort(): Promise<void> {
    return quietly(() => this.close());
  }
}
