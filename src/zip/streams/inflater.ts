import {
  Z_BUF_ERROR,
  Z_FINISH,
  Z_STREAM_END,
  zlibInflate,
  zlibInflateInit2,
  zlibInflateReset,
  zlibInflateSetDictionary,
  ZStream,
} from 'pako';
import type { Buffer } from '../../buffer/buffer.js';
import { segmentsOf } from '../../buffer/byte-queue.js';
import { ClosedError, CorruptError } from '../../errors.js';
import { CHUNK_SIZE } from '../../io/source.js';
import { RAW_WINDOW_BITS } from '../codec/codec.js';
import type { Checksum } from './checksum.js';

const MAXIMUM_IDLE_COUNT = 4;
const NOTHING = /* @__PURE__ */ new Uint8Array(0);

// A state owns a 32 KiB window, which costs more to make than a small file does to inflate.
const idleStreams: ZStream[] = [];
// One serves all streams: inflating is synchronous, and its output is copied out before it returns.
let scratch: Uint8Array<ArrayBuffer> | undefined;

function takeStream(): ZStream {
  let stream = idleStreams.pop();
  if (stream) {
    zlibInflateReset(stream);
  } else {
    stream = new ZStream();
    zlibInflateInit2(stream, RAW_WINDOW_BITS);
    stream.output = scratch ??= new Uint8Array(CHUNK_SIZE);
  }
  return stream;
}

/** Inflates one raw deflate stream (RFC 1951), synchronously and a bounded piece at a time. */
export class Inflater {
  /** Whether the stream's last block has ended. The bytes after it stay in the input. */
  isFinished = false;
  /** How many bytes have been inflated. */
  size = 0;
  /** The checksum of those bytes. */
  checksum: number;
  readonly #subject: string;
  readonly #algorithm: Checksum;
  #stream: ZStream | undefined = takeStream();

  /** `subject` starts an error's message, as in "The gzip stream". */
  constructor(subject: string, algorithm: Checksum, dictionary?: Uint8Array) {
    this.#subject = subject;
    this.#algorithm = algorithm;
    this.checksum = algorithm.initial;
    if (dictionary) zlibInflateSetDictionary(this.#stream!, dictionary);
  }

  /**
   * Consumes from `input`, appends at most `byteCount` bytes and at most 64 KiB to `output`, and returns how many.
   * Zero means that the stream is finished, or that `input` is empty and more is needed. An empty `input` alone means
   * neither, since the rest of a match may be waiting.
   */
  inflate(input: Buffer, output: Buffer, byteCount: number = CHUNK_SIZE): number {
    if (this.isFinished) return 0;
    const stream = this.#stream;
    if (!stream) throw new ClosedError(`${this.#subject} is closed`);
    const list = segmentsOf(input);
    stream.next_out = 0;
    stream.avail_out = Math.min(byteCount, CHUNK_SIZE);
    let status: number;
    do {
      const { head } = list;
      const available = head?.size ?? 0;
      stream.input = head?.bytes ?? NOTHING;
      stream.next_in = head?.position ?? 0;
      stream.avail_in = available;
      // Z_FINISH spares a stream that ends in one call from filling its window. Z_BUF_ERROR then means "not yet".
      status = zlibInflate(stream, Z_FINISH);
      list.skip(available - stream.avail_in);
    } while (status === Z_BUF_ERROR && stream.avail_out > 0 && list.size > 0);
    stream.input = NOTHING;

    if (status !== Z_BUF_ERROR) this.release();
    if (status === Z_STREAM_END) this.isFinished = true;
    else if (status !== Z_BUF_ERROR) throw new CorruptError(`${this.#subject} is corrupt: ${stream.msg}`);
    const count = stream.next_out;
    this.size += count;
    this.checksum = this.#algorithm.update(this.checksum, stream.output, 0, count);
    output.write(stream.output, 0, count);
    return count;
  }

  /** Gives the state up for reuse. The end of the stream and an error do so too, and forgetting it leaks nothing. */
  release(): void {
    if (this.#stream && idleStreams.length < MAXIMUM_IDLE_COUNT) idleStreams.push(this.#stream);
    this.#stream = undefined;
  }
}
