import type { Buffer } from '../../buffer/buffer.js';
import { segmentsOf } from '../../buffer/byte-queue.js';
import { ClosedError, CorruptError } from '../../errors.js';
import { CHUNK_SIZE } from '../../io/source.js';
import type { Checksum } from '../streams/checksum.js';
import { Deflate64Decoder, type Stop } from './deflate64-decoder.js';

const NOTHING = /* @__PURE__ */ new Uint8Array(0);

// A decoder's window costs more to make than a small file does to inflate.
let idleDecoder: Deflate64Decoder | undefined;

/** Inflates one Deflate64 stream (zip method 9), synchronously and a bounded piece at a time, as `Inflater` does. */
export class Deflate64Inflater {
  /** Whether the stream's last block has ended. The bytes after it stay in the input. */
  isFinished = false;
  /** How many bytes have been inflated. */
  size = 0;
  /** The checksum of those bytes. */
  checksum: number;
  readonly #subject: string;
  readonly #algorithm: Checksum;
  #decoder: Deflate64Decoder | undefined = idleDecoder ?? new Deflate64Decoder();

  /** `subject` starts an error's message, as in "The entry". */
  constructor(subject: string, algorithm: Checksum) {
    idleDecoder = undefined;
    this.#subject = subject;
    this.#algorithm = algorithm;
    this.checksum = algorithm.initial;
  }

  /**
   * Consumes from `input`, appends at most `byteCount` bytes and at most 64 KiB to `output`, and returns how many.
   * Zero means that the stream is finished, or that `input` is empty and more is needed.
   */
  inflate(input: Buffer, output: Buffer, byteCount: number = CHUNK_SIZE): number {
    if (this.isFinished) return 0;
    const decoder = this.#decoder;
    if (!decoder) throw new ClosedError(`${this.#subject} is closed`);
    const maximum = Math.min(byteCount, CHUNK_SIZE);
    decoder.reserve(maximum);
    const { reader, window, position: start } = decoder;
    const list = segmentsOf(input);
    let stop: Stop;
    do {
      const { head } = list;
      const from = head?.position ?? 0;
      reader.feed(head?.bytes ?? NOTHING, from, from + (head?.size ?? 0));
      stop = decoder.decode(start + maximum);
      // A step that waits for input needs every bit in hand, so none of those lies past the stream's end.
      if (stop !== 'needs input') reader.unread();
      list.skip(reader.position - from);
    } while (stop === 'needs input' && list.size > 0);
    reader.feed(NOTHING, 0, 0);

    const count = decoder.position - start;
    if (stop === 'finished' || stop === 'corrupt') this.release();
    if (stop === 'corrupt') throw new CorruptError(`${this.#subject} is corrupt: ${decoder.fault}`);
    this.isFinished = stop === 'finished';
    this.size += count;
    this.checksum = this.#algorithm.update(this.checksum, window, start, start + count);
    output.write(window, start, count);
    return count;
  }

  /** Gives the state up for reuse. The end of the stream and an error do so too, and forgetting it leaks nothing. */
  release(): void {
    this.#decoder?.reset();
    idleDecoder ??= this.#decoder;
    this.#decoder = undefined;
  }
}
