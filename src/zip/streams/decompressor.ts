import { Buffer } from '../../buffer/buffer.js';
import { CorruptError } from '../../errors.js';
import type { Boundary, Coder } from './coder.js';
import { type Container, need, type Parsing } from './container.js';
import { Inflater } from './inflater.js';
import { dictionaryOf, type InflateOptions } from './options.js';

/** Decompresses and checks a container, at most 64 KiB at a step. */
export class Decompressor implements Coder {
  readonly input: Buffer = new Buffer();
  readonly output: Buffer = new Buffer();
  /** A member's last piece waits here until its trailer has been checked. */
  readonly #piece = new Buffer();
  readonly #container: Container;
  readonly #subject: string;
  readonly #dictionary: Uint8Array | undefined;
  readonly #steps = this.#readStream();
  #inflater: Inflater | undefined;
  #mayEnd = false;

  constructor(container: Container, options: InflateOptions) {
    this.#container = container;
    this.#subject = `The ${container.name} stream`;
    this.#dictionary = dictionaryOf(options, container);
  }

  step(boundary: Boundary): boolean {
    if (this.#steps.next().value) return true;
    if (boundary === 'end' && !this.#mayEnd) throw new CorruptError(`${this.#subject} is cut off before its end`);
    return false;
  }

  release(): void {
    this.#inflater?.release();
    for (const buffer of [this.input, this.output, this.#piece]) buffer.clear();
  }

  /** Yields true after a step, and false when it needs more input. It never returns. */
  *#readStream(): Generator<boolean, never, void> {
    const { hasMembers } = this.#container;
    do {
      this.#mayEnd = false;
      yield* this.#readMember();
      this.#mayEnd = true;
      yield true;
      yield* need(this.input, 1);
    } while (hasMembers && this.input.get(0) !== 0);
    if (hasMembers) yield* this.#skipPadding();
    throw new CorruptError(`${this.#subject} is followed by other bytes`);
  }

  *#readMember(): Generator<boolean, void, void> {
    const { input } = this;
    const container = this.#container;
    const dictionary = container.readHeader ? yield* container.readHeader(input, this.#dictionary) : this.#dictionary;
    const inflater = (this.#inflater = new Inflater(this.#subject, container.checksum, dictionary));
    for (;;) {
      const byteCount = inflater.inflate(input, this.#piece);
      if (inflater.isFinished) break;
      this.output.write(this.#piece);
      yield byteCount > 0;
    }
    if (container.readTrailer) yield* container.readTrailer(input, inflater);
    this.output.write(this.#piece);
  }

  /** Drops the zeros with which tar and tapes fill a last block. Returns at any other byte. */
  *#skipPadding(): Parsing {
    const { input } = this;
    do yield* need(input, 1);
    while (input.readByte() === 0);
  }
}
