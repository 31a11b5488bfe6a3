import { Buffer } from '../../buffer/buffer.js';
import { ClosedError } from '../../errors.js';
import { pace } from '../../io/pacer.js';
import { handled, ignore } from '../../io/promises.js';
import { CHUNK_SIZE, type Source } from '../../io/source.js';
import { crc32 } from '../../pool/crc32.js';
import type { Decoder } from './decoders.js';

/** The platform inflates all that it is given at once, and deflate expands 1,032 times at most. */
const INPUT_STEP_SIZE = 32 * 1024;

/** A `DecompressionStream` for raw deflate, if the runtime has one that pushes back. That of Workers does not. */
export function createPlatformStream(): DecompressionStream | undefined {
  try {
    return 'WebSocketPair' in globalThis ? undefined : new DecompressionStream('deflate-raw');
  } catch {
    return undefined;
  }
}

/**
 * Inflates with the platform's zlib. Runtimes differ in what they refuse, such as padding after the last block, and in
 * how they say so. So when the platform fails, another decoder starts over, and its verdict stands.
 */
export class PlatformDecoder implements Decoder {
  readonly #source: Source;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #writer: WritableStreamDefaultWriter<BufferSource>;
  readonly #createFallback: () => Decoder;
  #fallback: Decoder | undefined;
  #checksum = 0;
  /** How many of the bytes given so far the fallback has yet to pass over. */
  #givenCount = 0;
  #feeding: Promise<void> | undefined;
  #inputFailure: { error: unknown } | undefined;
  #isClosed = false;

  constructor(source: Source, stream: DecompressionStream, createFallback: () => Decoder) {
    this.#source = source;
    this.#reader = stream.readable.getReader();
    this.#writer = stream.writable.getWriter();
    this.#createFallback = createFallback;
  }

  get checksum(): number {
    return this.#checksum;
  }

  async decode(output: Buffer, byteCount: number): Promise<number> {
    if (this.#fallback) return this.#decodeAgain(this.#fallback, output, byteCount);
    this.#feeding ??= handled(this.#feed());
    const step = await this.#reader.read().catch(ignore);
    if (this.#isClosed) throw new ClosedError('The source is closed');
    if (this.#inputFailure) throw this.#inputFailure.error;
    if (!step) {
      this.#fallback = this.#createFallback();
      return 0;
    }
    if (step.done) return -1;
    this.#givenCount += step.value.length;
    return this.#give(step.value, output);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#reader.cancel().catch(ignore);
    await this.#source.close();
    await this.#fallback?.close();
  }

  #give(bytes: Uint8Array, output: Buffer): number {
    this.#checksum = crc32(this.#checksum, bytes);
    output.adopt(bytes);
    return bytes.length;
  }

  /** A write waits until the output of the one before it has been taken. */
  async #feed(): Promise<void> {
    const input = new Buffer();
    while (!this.#isClosed) {
      try {
        if ((await this.#source.read(input, INPUT_STEP_SIZE)) < 0) break;
      } catch (error) {
        this.#inputFailure = { error };
        return this.#reader.cancel();
      }
      await this.#writer.write(input.readByteArray());
      await pace();
    }
    await this.#writer.close();
  }

  async #decodeAgain(fallback: Decoder, output: Buffer, byteCount: number): Promise<number> {
    const piece = new Buffer();
    const isCatchingUp = this.#givenCount > 0;
    const count = await fallback.decode(piece, isCatchingUp ? Math.min(this.#givenCount, CHUNK_SIZE) : byteCount);
    if (count <= 0) return count;
    if (!isCatchingUp) return this.#give(piece.readByteArray(), output);
    this.#givenCount -= count;
    piece.clear();
    await pace();
    return 0;
  }
}
