import { Buffer } from '../../buffer/buffer.js';
import type { ChunkCipher } from '../../crypto/gcm/chunk-cipher.js';
import { handled, quietly } from '../../io/promises.js';
import { CHUNK_SIZE, type Source } from '../../io/source.js';
import { FileSystemError } from '../errors.js';
import { TRANSFER_SIZE } from '../file-streams.js';
import type { Path } from '../path.js';
import type { EncryptedFile } from './encrypted-file.js';

/** Reads an encrypted file in order. Once the reads are long, the next is fetched while the last is decrypted. */
export class EncryptedSource implements Source {
  readonly #file: EncryptedFile;
  readonly #path: Path;
  readonly #ready = new Buffer();
  /** The reads that have started and are not yet taken, by their offset. */
  readonly #ahead = new Map<number, Promise<Uint8Array[]>>();
  /** The version of the file that bytes have come from. */
  #version: ChunkCipher | undefined;
  /** The offset after `#ready`. */
  #offset = 0;
  #readSize = CHUNK_SIZE;
  #isClosed = false;

  constructor(file: EncryptedFile, path: Path) {
    this.#file = file;
    this.#path = path;
  }

  async read(sink: Buffer, byteCount: number): Promise<number> {
    if (this.#ready.size === 0) {
      for (const chunk of await this.#next()) {
        if (!this.#isClosed) this.#ready.adopt(chunk);
        this.#offset += chunk.length;
      }
    }
    return this.#ready.read(sink, byteCount);
  }

  async seekForward(byteCount: number): Promise<number> {
    if (byteCount <= this.#ready.size) {
      this.#ready.skip(byteCount);
      return byteCount;
    }
    const start = this.#offset - this.#ready.size;
    const size = await this.#file.read((chunks) => chunks.size());
    this.#ready.clear();
    this.#offset = Math.max(start, Math.min(start + byteCount, size));
    this.#readSize = CHUNK_SIZE;
    return this.#offset - start;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#ready.clear();
    await this.#dropReadAhead();
    await this.#file.close();
  }

  async #next(): Promise<Uint8Array[]> {
    const [offset, readSize] = [this.#offset, this.#readSize];
    const early = this.#ahead.get(offset);
    this.#ahead.delete(offset);
    await this.#dropReadAhead();
    const end = offset - (offset % readSize) + readSize;
    const reading = early ?? this.#fetch(offset, end - offset);
    if (readSize === TRANSFER_SIZE && this.#version!.chunkSize <= readSize && !this.#isClosed)
      this.#ahead.set(end, handled(this.#fetch(end, readSize)));
    const chunks = await reading;
    if (chunks.length > 0) this.#readSize = Math.min(4 * readSize, TRANSFER_SIZE);
    // The file may have grown since an early read found its end.
    return early && chunks.length === 0 ? this.#fetch(offset, end - offset) : chunks;
  }

  #fetch(offset: number, byteCount: number): Promise<Uint8Array[]> {
    return this.#file.read(async (chunks) => {
      if (this.#version && this.#version !== chunks.cipher) throw new FileSystemError('CHANGED', this.#path);
      const plain = await chunks.read(offset, byteCount);
      this.#version = chunks.cipher;
      return plain;
    });
  }

  /** It waits, since a read in progress holds the file open. */
  async #dropReadAhead(): Promise<void> {
    for (const reading of this.#ahead.values()) await quietly(() => reading);
    this.#ahead.clear();
  }
}
