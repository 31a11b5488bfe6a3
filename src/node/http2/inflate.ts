import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { CorruptError, LimitError, messageOf } from '../../errors.js';
import { networkError } from '../../http/redirect.js';
import { inflates } from '../../http/runtime.js';
import { ignore } from '../../io/promises.js';
import type { BodySource } from './response.js';

const MAX_CODINGS = 5;
const OPTIONS = { chunkSize: 64 * 1024 };

/** `source` with its codings undone: all of them or none, exactly as this runtime's fetch would, which the client counts on. */
export function inflate(source: BodySource, contentEncoding: string, signal: AbortSignal | undefined): BodySource {
  if (!inflates(contentEncoding)) return source;
  const codings = contentEncoding.toLowerCase().split(',');
  if (codings.length > MAX_CODINGS) {
    throw networkError(new LimitError(`The response has more than ${MAX_CODINGS} content codings`));
  }
  return codings.reduceRight((inner, coding) => new Inflater(inner, coding.trim(), signal), source);
}

function createDecoder(coding: string, firstByte: number): Transform {
  if (coding === 'br') return zlib.createBrotliDecompress(OPTIONS);
  if (coding === 'zstd') return (zlib as unknown as { createZstdDecompress(): Transform }).createZstdDecompress();
  if (coding !== 'deflate') return zlib.createGunzip(OPTIONS);
  // Some servers leave out the zlib wrapper, whose first byte names method 8 (RFC 1950, section 2.2).
  return (firstByte & 0x0f) === 8 ? zlib.createInflate(OPTIONS) : zlib.createInflateRaw(OPTIONS);
}

/** Takes input only when a read has nothing else to give, so that flow control still follows the reader. */
class Inflater implements BodySource {
  readonly #source: BodySource;
  readonly #coding: string;
  readonly #signal: AbortSignal | undefined;
  #decoder: Transform | undefined;
  #wantsInput = true;
  #wake = ignore;

  constructor(source: BodySource, coding: string, signal: AbortSignal | undefined) {
    this.#source = source;
    this.#coding = coding;
    this.#signal = signal;
  }

  async read(): Promise<Uint8Array<ArrayBuffer> | undefined> {
    try {
      return await this.#next();
    } catch (error) {
      this.cancel(error);
      throw error;
    }
  }

  async readAll(): Promise<Uint8Array[]> {
    const chunks: Uint8Array[] = [];
    for (let chunk; (chunk = await this.read());) chunks.push(chunk);
    return chunks;
  }

  cancel(reason: unknown): void {
    this.#decoder?.destroy();
    this.#source.cancel(reason);
    this.#wake();
  }

  async #next(): Promise<Uint8Array<ArrayBuffer> | undefined> {
    for (;;) {
      this.#signal?.throwIfAborted();
      const decoder = this.#decoder;
      const cause = decoder?.errored;
      if (cause) {
        throw networkError(new CorruptError(`The body is not valid ${this.#coding}: ${messageOf(cause)}`, { cause }));
      }
      const output = decoder?.read() as Uint8Array | null | undefined;
      if (output) return new Uint8Array(output);
      if (decoder?.destroyed || decoder?.readableEnded) {
        // The coding may end before the stream does, which can still fail.
        while (await this.#source.read());
        decoder.destroy();
        return undefined;
      }
      if (!this.#wantsInput) await new Promise<void>((resolve) => (this.#wake = resolve));
      else if (!this.#feed(await this.#source.read())) return undefined;
    }
  }

  /** Gives false for a body with no bytes at all, which servers label with a coding too. */
  #feed(input: Uint8Array | undefined): boolean {
    this.#wantsInput = false;
    if (!input) return !!this.#decoder?.end();
    const wake = (): void => this.#wake();
    this.#decoder ??= createDecoder(this.#coding, input[0]).on('readable', wake).on('end', wake).on('error', wake);
    this.#decoder.write(input, () => {
      this.#wantsInput = true;
      wake();
    });
    return true;
  }
}
