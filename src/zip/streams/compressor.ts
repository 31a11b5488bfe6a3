import { checkInteger, wrongType } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { ClosedError } from '../../errors.js';
import { Cancellation } from '../../io/cancellation.js';
import { ignore } from '../../io/promises.js';
import { BlockCutter } from '../codec/block-cutter.js';
import { DEFAULT_LEVEL, type Pipeline, type Stretch, WINDOW_SIZE } from '../codec/codec.js';
import { type Compression, deflateBlock } from '../codec/deflate-block.js';
import { pakoCodec } from '../codec/pako-codec.js';
import type { Boundary, Coder } from './coder.js';
import type { Container } from './container.js';
import { type DeflateOptions, dictionaryOf } from './options.js';

/** The empty stored block that marks a sync flush. Protocols such as RFC 7692 rely on its last four bytes. */
const SYNC_BLOCK = [0, 0, 0, 0xff, 0xff];
const SYNC_MARKER = [0, 0, 0xff, 0xff];

// A codec indexes the history anew for each stretch. A whole window would be most of the cost of a short message.
const MINIMUM_HISTORY = 2048;
const HISTORY_PER_BYTE = 16;

function endsWithMarker(buffer: Buffer): boolean {
  const start = buffer.size - SYNC_MARKER.length;
  return start >= 0 && SYNC_MARKER.every((byte, index) => buffer.get(start + index) === byte);
}

function withShortHistory({ bytes, from, to, isLast }: Stretch): Stretch {
  const start = Math.max(0, from - Math.max(MINIMUM_HISTORY, HISTORY_PER_BYTE * (to - from)));
  return { bytes: bytes.subarray(start), from: from - start, to: to - start, isLast };
}

/** Compresses into a container, a block at a step. */
export class Compressor implements Coder {
  readonly #cutter = new BlockCutter();
  readonly input: Buffer = this.#cutter.pending;
  readonly output: Buffer = new Buffer();
  readonly #container: Container;
  readonly #compression: Compression;
  readonly #dictionary: Uint8Array | undefined;
  readonly #totals: { checksum: number; size: number };
  readonly #cancellation = new Cancellation(() => this.#wake());
  readonly #pipeline: Pipeline | undefined;
  readonly #staged = new Buffer();
  /** What the pipeline has finished. It waits here, since `output` may change only during a step. */
  readonly #finished = new Buffer();
  #isFinished = false;
  #wake = ignore;

  constructor(container: Container, options: DeflateOptions) {
    const { level = DEFAULT_LEVEL, codec = pakoCodec } = options;
    checkInteger('level', level, 0, 9);
    if (!codec?.deflate) throw wrongType('codec', 'a codec that Millrace exports', codec);
    this.#container = container;
    this.#pipeline = codec.openPipeline?.(
      this.#staged,
      this.#cancellation,
      () => this.#finished.size > 0 && this.#wake(),
    );
    this.#compression = { codec: this.#pipeline ?? codec, level, skipsNoise: true };
    this.#totals = { checksum: container.checksum.initial, size: 0 };
    this.#dictionary = dictionaryOf(options, container);
    if (this.#dictionary) {
      // As a block that is never compressed, it becomes the history of the first that is.
      this.input.write(this.#dictionary.subarray(-WINDOW_SIZE));
      this.#cutter.take(false);
    }
  }

  async step(boundary: Boundary): Promise<boolean> {
    this.#cancellation.check();
    if (this.#finished.size > 0) {
      this.output.write(this.#finished);
    } else if (this.#cutter.hasBlock) {
      await this.#deflate(this.#cutter.take(false), 'more');
    } else if (boundary === 'flush' && this.input.size > 0) {
      await this.#flush();
    } else if (boundary === 'end' && !this.#isFinished) {
      this.#isFinished = true;
      await this.#deflate(this.#takeLast(), 'end');
      this.#container.writeTrailer?.(this.output, this.#totals);
    } else {
      return false;
    }
    return true;
  }

  whenReady(): Promise<void> | undefined {
    if (!this.#pipeline) return undefined;
    if (this.#finished.size > 0 || this.#cancellation.isCancelled) return Promise.resolve();
    return new Promise((resolve) => (this.#wake = resolve));
  }

  release(): void {
    if (this.#pipeline) this.#cancellation.cancel(new ClosedError('The compressor is closed'));
    for (const buffer of [this.input, this.output, this.#staged, this.#finished]) buffer.clear();
  }

  #takeLast(): Stretch {
    if (this.#totals.size > 0 || this.#dictionary) return this.#cutter.take(true);
    // A short stream is spared the cutter's array.
    const bytes = this.input.readByteArray();
    return { bytes, from: 0, to: bytes.length, isLast: true };
  }

  async #flush(): Promise<void> {
    const { input, output } = this;
    // Stored blocks end as their input does, so there the marker could be data.
    const couldBeData = endsWithMarker(input);
    const stretch = this.#cutter.take(false);
    const reachesDictionary = this.#dictionary && this.#totals.size < WINDOW_SIZE;
    const keepsWindow = reachesDictionary || this.#compression.level > DEFAULT_LEVEL;
    await this.#deflate(keepsWindow ? stretch : withShortHistory(stretch), 'flush');
    if (couldBeData || !endsWithMarker(output)) output.write(Uint8Array.from(SYNC_BLOCK));
  }

  async #deflate(stretch: Stretch, boundary: Boundary): Promise<void> {
    const totals = this.#totals;
    // Only the last stretch can be empty, so this holds once.
    if (totals.size === 0) this.#container.writeHeader?.(this.output, this.#compression.level, this.#dictionary);
    totals.checksum = this.#container.checksum.update(totals.checksum, stretch.bytes, stretch.from, stretch.to);
    totals.size += stretch.to - stretch.from;
    const pipeline = this.#pipeline;
    if (!pipeline) return deflateBlock(stretch, this.#compression, this.output);
    await deflateBlock(stretch, this.#compression, this.#staged);
    await pipeline.commit((encoded) => this.#finished.write(encoded));
    if (boundary !== 'more') await pipeline.drain();
    this.output.write(this.#finished);
  }
}
