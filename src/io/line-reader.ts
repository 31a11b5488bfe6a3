import { checkInteger, wrongType } from '../arguments.js';
import { segmentsOf } from '../buffer/byte-queue.js';
import type { SegmentList } from '../buffer/segment-list.js';
import { CARRIAGE_RETURN, LINE_FEED } from '../buffer/text.js';
import { decodeUtf8 } from '../buffer/utf8.js';
import { LimitError } from '../errors.js';
import { checkTimeLimits, isPast, type WaitOptions } from './cancellation.js';
import { needLine } from './needs.js';
import type { ReadAhead } from './read-ahead.js';
import { CHUNK_SIZE } from './source.js';
import { readByteOrderMark, textDecoderFor } from './text-encoding.js';

/** The options of `lines`. `timeoutMillis` is for each line. */
export interface LineOptions extends WaitOptions {
  /** Any label that `TextDecoder` knows, by default `'utf-8'`. A byte-order mark overrides it. */
  encoding?: string;
  /** The longest line, without its terminator: in bytes for UTF-8, else in characters. By default 16 MiB. */
  limit?: number;
}

const DEFAULT_LIMIT = 16 * 1024 * 1024;
// Batches start small and double, so that a caller who wants only a few lines does not pay for many.
const FIRST_BATCH_SIZE = 256;

type Step = IteratorResult<string, undefined>;

/**
 * The lines of a source, decoded many at a time. Written by hand, since a generator takes several turns for each line.
 * UTF-8 stays in the buffer until its line is delivered, so the source is always just past the last one.
 */
export class LineReader implements AsyncIterableIterator<string, undefined> {
  readonly #input: ReadAhead;
  readonly #list: SegmentList;
  readonly #limit: number;
  readonly #options: WaitOptions;
  /** Set for every encoding but UTF-8. Its bytes are consumed as they are decoded. */
  #decoder: TextDecoder | undefined;
  #state: 'new' | 'reading' | 'done' = 'new';
  /** What `#decoder` has given. The next line begins at `#start`. */
  #text = '';
  #start = 0;
  /** Whole UTF-8 lines from the first segment, each with its carriage return. The next is at `#index`. */
  #batch: string[] = [];
  #index = 0;
  #batchSize = FIRST_BATCH_SIZE;
  /** What `#list.consumed` is, unless another read has taken bytes of the batch. */
  #consumed = 0;

  constructor(input: ReadAhead, { encoding, limit = DEFAULT_LIMIT, ...options }: LineOptions = {}) {
    if (limit !== Infinity) checkInteger('limit', limit);
    if (encoding !== undefined && typeof encoding !== 'string') throw wrongType('encoding', 'a string', encoding);
    checkTimeLimits(options);
    this.#input = input;
    this.#list = segmentsOf(input.buffer);
    this.#limit = limit;
    this.#options = options;
    if (encoding !== undefined) this.#decoder = textDecoderFor(encoding);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step> {
    const { signal, deadlineAtMillis } = this.#options;
    if (this.#state === 'reading' && this.#input.isReady && !signal?.aborted && !isPast(deadlineAtMillis)) {
      const value = this.#decoder ? this.#takeDecoded() : this.#takeUtf8();
      if (value !== undefined) return Promise.resolve({ value, done: false });
    }
    return this.#waitForLine();
  }

  async return(): Promise<Step> {
    // In its turn, so that lines which were asked for before are still delivered.
    await this.#input.tasks.run(() => this.#stop());
    return { value: undefined, done: true };
  }

  async #waitForLine(): Promise<Step> {
    if (this.#state === 'done') return { value: undefined, done: true };
    return this.#input.run(this.#options, async () => {
      try {
        if (this.#state === 'new') {
          const marked = await readByteOrderMark(this.#input);
          if (marked) this.#decoder = textDecoderFor(marked);
          this.#state = 'reading';
        }
        if (this.#state === 'reading') {
          const value = await (this.#decoder ? this.#readDecoded(this.#decoder) : this.#readUtf8());
          if (value !== undefined) return { value, done: false };
        }
        this.#state = 'done';
        return { value: undefined, done: true };
      } catch (error) {
        if (this.#state === 'reading' && this.#decoder) this.#input.cancellation.cancel(error);
        this.#state = 'done';
        throw error;
      }
    });
  }

  async #stop(): Promise<void> {
    // Text that was decoded but not delivered is gone from the source, so a later read would follow a gap.
    const hasGap = this.#state === 'reading' && this.#decoder;
    this.#state = 'done';
    this.#text = '';
    if (hasGap) await this.#input.close(undefined);
  }

  /** The next line of the batch, or of a new one, if the first segment has a whole line. */
  #takeUtf8(): string | undefined {
    const list = this.#list;
    if ((this.#index === this.#batch.length || list.consumed !== this.#consumed) && !this.#decodeBatch()) return;
    const line = this.#batch[this.#index++];
    const { bytes, position } = list.head!;
    // No character takes less than a byte, so the line feed is here or further on.
    let end = position + line.length;
    while (bytes[end] !== LINE_FEED) end++;
    const hasCarriageReturn = end > position && bytes[end - 1] === CARRIAGE_RETURN;
    list.skip(end + 1 - position);
    this.#consumed = list.consumed;
    return hasCarriageReturn ? line.slice(0, -1) : line;
  }

  #decodeBatch(): boolean {
    const { head, consumed } = this.#list;
    if (this.#index < this.#batch.length) this.#batchSize = FIRST_BATCH_SIZE;
    this.#index = this.#batch.length;
    if (head === null) return false;
    const { bytes, position } = head;
    // No line of a batch this short can be over the limit.
    let end = position + Math.min(head.size, this.#batchSize, this.#limit + 1);
    this.#batchSize = Math.min(2 * this.#batchSize, CHUNK_SIZE);
    while (end > position && bytes[end - 1] !== LINE_FEED) end--;
    if (end === position) return false;
    this.#batch = decodeUtf8(bytes, position, end - 1).split('\n');
    this.#index = 0;
    this.#consumed = consumed;
    return true;
  }

  #cutLine(start: number, end: number): string {
    const text = this.#text;
    this.#start = end + 1;
    return text.slice(start, end > start && text.charCodeAt(end - 1) === CARRIAGE_RETURN ? end - 1 : end);
  }

  /** Reads one line by itself: one that crosses segments, is long, is last, or has yet to arrive. */
  async #readUtf8(): Promise<string | undefined> {
    const { buffer } = this.#input;
    await this.#input.load(needLine(buffer, this.#limit));
    if (buffer.size === 0) return undefined;
    const lineFeed = buffer.indexOf(LINE_FEED, 0, this.#limit + 2);
    const end = lineFeed < 0 ? buffer.size : lineFeed;
    const byteCount = lineFeed > 0 && buffer.get(end - 1) === CARRIAGE_RETURN ? end - 1 : end;
    if (byteCount > this.#limit) throw this.#tooLong('bytes');
    const line = buffer.readUtf8(byteCount);
    if (lineFeed >= 0) buffer.skip(lineFeed + 1 - byteCount);
    return line;
  }

  #takeDecoded(): string | undefined {
    const end = this.#text.indexOf('\n', this.#start);
    return end < 0 || end - this.#start > this.#limit ? undefined : this.#cutLine(this.#start, end);
  }

  async #readDecoded(decoder: TextDecoder): Promise<string | undefined> {
    const input = this.#input;
    let line = '';
    for (let hasMore = true; ;) {
      const end = this.#text.indexOf('\n', this.#start);
      line += this.#text.slice(this.#start, end < 0 ? undefined : end);
      this.#start = end < 0 ? this.#text.length : end + 1;
      const mayEndWithTerminator = end >= 0 || (hasMore && line.length > this.#limit);
      const length = mayEndWithTerminator && line.endsWith('\r') ? line.length - 1 : line.length;
      if (length > this.#limit) throw this.#tooLong('characters');
      if (end >= 0) return line.slice(0, length);
      if (!hasMore) return line || undefined;
      hasMore = input.buffer.size > 0 || (await input.readMore());
      const bytes = input.buffer.readByteArray(Math.min(input.buffer.size, CHUNK_SIZE));
      this.#text = decoder.decode(bytes, { stream: hasMore });
      this.#start = 0;
    }
  }

  #tooLong(unit: string): LimitError {
    return new LimitError(
      `A line is longer than ${this.#limit} ${unit}. If that is expected, give lines() a larger limit`,
    );
  }
}
