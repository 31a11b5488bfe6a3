import { Buffer } from '../../buffer/buffer.js';
import type { ChunkCipher } from '../../crypto/gcm/chunk-cipher.js';
import type { BufferedSink } from '../../io/buffered-sink.js';
import { handled, quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { TRANSFER_SIZE } from '../file-streams.js';
import { type EncryptedFile, type Opening, withoutReplacement } from './encrypted-file.js';

/** Each change in place takes a lock and rewrites the last chunk, so this much is gathered for one. */
const GATHER_SIZE = 4 * TRANSFER_SIZE;

/** Writes a new file from start to end, for a delegate that shows nothing of it until it is closed. */
export class WholeFileSink implements Sink {
  readonly #output: BufferedSink;
  readonly #cipher: ChunkCipher;
  readonly #opening: Opening;
  readonly #pending = new Buffer();
  /** Chunks that WebCrypto works on while earlier ones are written. */
  readonly #sealing: Promise<Uint8Array>[] = [];
  #index = 0;

  constructor(output: BufferedSink, cipher: ChunkCipher, opening: Opening) {
    this.#opening = opening;
    this.#output = output;
    this.#cipher = cipher;
    output.buffer.write(cipher.header);
  }

  async write(source: Buffer, byteCount: number): Promise<void> {
    const { chunkSize } = this.#cipher;
    this.#pending.write(source, byteCount);
    while (this.#pending.size >= chunkSize) {
      this.#seal(chunkSize);
      if (this.#sealing.length * chunkSize >= 2 * TRANSFER_SIZE) await this.#send(Math.ceil(this.#sealing.length / 2));
    }
  }

  async flush(): Promise<void> {
    await this.#send(this.#sealing.length);
    await this.#output.flush();
  }

  async close(): Promise<void> {
    this.#seal(this.#pending.size);
    await this.#send(this.#sealing.length);
    await withoutReplacement(this.#opening, () => this.#output.close());
  }

  abort(reason: unknown): Promise<void> {
    this.#pending.clear();
    return this.#output.abort(reason);
  }

  #seal(byteCount: number): void {
    this.#sealing.push(handled(this.#cipher.sealChunk(this.#index++, this.#pending.readByteArray(byteCount))));
  }

  async #send(chunkCount: number): Promise<void> {
    const stored = new Buffer();
    for (const chunk of await Promise.all(this.#sealing.splice(0, chunkCount))) stored.adopt(chunk);
    await this.#output.write(stored);
  }
}

/** Writes to a file that is whole after every step. */
export class InPlaceSink implements Sink {
  readonly #file: EncryptedFile;
  readonly #pending = new Buffer();
  #offset: number | undefined;
  #writing: Promise<void> | undefined;

  /** Without an `offset`, each write goes to wherever the file then ends. */
  constructor(file: EncryptedFile, offset?: number) {
    this.#file = file;
    this.#offset = offset;
  }

  async write(source: Buffer, byteCount: number): Promise<void> {
    this.#pending.write(source, byteCount);
    if (this.#pending.size >= GATHER_SIZE) await this.#send();
  }

  async flush(): Promise<void> {
    await this.#send();
    await this.#file.handle.flush();
  }

  async close(): Promise<void> {
    await this.#send();
    await this.#file.close();
  }

  /** A change in progress keeps the file open, which it needs to repair a write that fails. */
  async abort(): Promise<void> {
    this.#pending.clear();
    await quietly(() => this.#writing);
    await quietly(() => this.#file.close());
  }

  async #send(): Promise<void> {
    if (this.#pending.size === 0) return;
    const data = new Buffer().write(this.#pending);
    const offset = this.#offset;
    if (offset !== undefined) this.#offset = offset + data.size;
    try {
      await (this.#writing = this.#file.change((chunks) => chunks.write(data, offset)));
    } finally {
      data.clear();
    }
  }
}
