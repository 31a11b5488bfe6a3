// The steps from an entry's bytes in the archive to its content. None waits unless its input does.
import { Buffer } from '../../buffer/buffer.js';
import { segmentsOf } from '../../buffer/byte-queue.js';
import type { Awaitable } from '../../closeable.js';
import { CorruptError } from '../../errors.js';
import { pace } from '../../io/pacer.js';
import { isPromise } from '../../io/promises.js';
import { CHUNK_SIZE, type Source } from '../../io/source.js';
import { crc32 } from '../../pool/crc32.js';
import type { Inflater } from '../streams/inflater.js';
import type { ArchiveBytes } from './archive-bytes.js';

const INPUT_STEP_SIZE = 4 * CHUNK_SIZE;

/** A range of the archive. */
export class RangeSource implements Source {
  readonly #archive: ArchiveBytes;
  readonly #end: number;
  #offset: number;
  /** The rest of the last window, held here so that other readers cannot make it be fetched again. */
  #held: Uint8Array | undefined;

  constructor(archive: ArchiveBytes, offset: number, byteCount: number) {
    this.#archive = archive;
    this.#offset = offset;
    this.#end = offset + byteCount;
  }

  read(sink: Buffer, byteCount: number): Awaitable<number> {
    if (this.#offset === this.#end) return -1;
    const bytes = this.#held ?? this.#archive.readSome(this.#offset, this.#end - this.#offset);
    if (isPromise(bytes)) return bytes.then((loaded) => this.#give(loaded, sink, byteCount));
    return this.#give(bytes, sink, byteCount);
  }

  close(): void {
    this.#held = undefined;
  }

  #give(bytes: Uint8Array, sink: Buffer, byteCount: number): number {
    this.#held = bytes.length > byteCount ? bytes.subarray(byteCount) : undefined;
    if (this.#held) bytes = bytes.subarray(0, byteCount);
    sink.adopt(bytes);
    this.#offset += bytes.length;
    return bytes.length;
  }
}

/** Gives an entry's content. */
export interface Decoder {
  /** The CRC-32 of all that it has given. */
  readonly checksum: number;
  /** Appends about `byteCount` bytes or fewer, perhaps none. Gives how many, or -1 once its input is used up. */
  decode(output: Buffer, byteCount: number): Awaitable<number>;
  close(): Awaitable<void>;
}

/** For a stored entry. */
export class CopyingDecoder implements Decoder {
  checksum = 0;
  readonly #source: Source;

  constructor(source: Source) {
    this.#source = source;
  }

  decode(output: Buffer, byteCount: number): Awaitable<number> {
    const start = output.size;
    const sum = (count: number): number => {
      segmentsOf(output).scan(start, output.size, ({ bytes }, from, to) => {
        this.checksum = crc32(this.checksum, bytes, from, to);
      });
      return count;
    };
    const count = this.#source.read(output, byteCount);
    return isPromise(count) ? count.then(sum) : sum(count);
  }

  close(): Awaitable<void> {
    return this.#source.close();
  }
}

type AnyInflater = Pick<Inflater, keyof Inflater>;

/** For deflate and Deflate64. It reads its source to the end, where decryption makes its check. */
export class InflatingDecoder implements Decoder {
  readonly #source: Source;
  readonly #inflater: AnyInflater;
  readonly #input = new Buffer();
  #hasBegun = false;

  constructor(source: Source, inflater: AnyInflater) {
    this.#source = source;
    this.#inflater = inflater;
  }

  get checksum(): number {
    return this.#inflater.checksum;
  }

  decode(output: Buffer, byteCount: number): Awaitable<number> {
    if (this.#hasBegun) {
      const count = this.#inflater.inflate(this.#input, output, byteCount);
      if (count > 0) return count;
      if (this.#inflater.isFinished) {
        this.#input.clear();
      } else {
        // Empty blocks give no output, however many there are.
        const turn = pace();
        if (turn) return turn.then(() => this.#refill());
      }
    }
    this.#hasBegun = true;
    return this.#refill();
  }

  close(): Awaitable<void> {
    this.#inflater.release();
    this.#input.clear();
    return this.#source.close();
  }

  #refill(): Awaitable<number> {
    const count = this.#source.read(this.#input, INPUT_STEP_SIZE);
    return isPromise(count) ? count.then((loaded) => this.#afterRefill(loaded)) : this.#afterRefill(count);
  }

  #afterRefill(count: number): number {
    if (count >= 0) return 0;
    if (!this.#inflater.isFinished) throw new CorruptError('it is damaged: its compressed data ends early');
    return -1;
  }
}
