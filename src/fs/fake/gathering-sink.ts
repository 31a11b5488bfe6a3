import { Buffer } from '../../buffer/buffer.js';
import { handled, quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { takePieces } from './content.js';
import { STORED_CHUNK_SIZE } from './schema.js';

/** How many bytes a sink commits at a time. */
export const BATCH_SIZE = 8 * STORED_CHUNK_SIZE;

/** Where a sink's bytes go. Each call is one transaction, and may keep its arrays. */
export interface Destination {
  write(pieces: Uint8Array[]): Promise<void>;
  /** Takes the last bytes. If it is present, nothing shows before it, so a flush has no work. */
  publish?(pieces: Uint8Array[]): Promise<void>;
  close(): Promise<void>;
}

/** Gathers a batch while the one before it is being committed. */
export class GatheringSink implements Sink {
  readonly #destination: Destination;
  readonly #gathered = new Buffer();
  #committing: Promise<void> | undefined;
  #released: Promise<void> | undefined;

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  async write(source: Buffer, byteCount: number): Promise<void> {
    this.#gathered.write(source, byteCount);
    while (this.#gathered.size > BATCH_SIZE) await this.#send(BATCH_SIZE, 'write');
  }

  async flush(): Promise<void> {
    if (!this.#destination.publish && this.#gathered.size > 0) await this.#send(this.#gathered.size, 'write');
    await this.#committing;
  }

  async close(): Promise<void> {
    try {
      if (this.#destination.publish) await this.#send(this.#gathered.size, 'publish');
      await this.flush();
    } finally {
      await this.abort();
    }
  }

  abort(): Promise<void> {
    this.#gathered.clear();
    return (this.#released ??= quietly(() => this.#committing).then(() => this.#destination.close()));
  }

  /** A batch starts only when the one before it is committed, so a failure leaves no gap. */
  async #send(byteCount: number, method: 'write' | 'publish'): Promise<void> {
    const pieces = takePieces(this.#gathered, byteCount);
    await this.#committing;
    if (!this.#released) this.#committing = handled(this.#destination[method]!(pieces));
  }
}
