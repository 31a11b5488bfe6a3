import { checkInteger, wrongType } from '../arguments.js';
import { requireBytes, segmentsOf } from './byte-queue.js';
import { NumberQueue } from './number-queue.js';
import { findByte } from './search.js';
import { appendUtf8, peekUtf8 } from './text.js';

/**
 * A queue of bytes in pooled segments: write at the end, read from the front. It is synchronous, is both a `Source` and
 * a `Sink`, and needs no closing. A read of more bytes than there are throws `EofError`, and consumes nothing.
 */
export class Buffer extends NumberQueue {
  readonly #list = segmentsOf(this);

  /** Writes `text` as UTF-8. A lone surrogate becomes U+FFFD. */
  writeUtf8(text: string): this {
    if (typeof text !== 'string') throw wrongType('text', 'a string', text);
    appendUtf8(this.#list, text);
    return this;
  }

  /** Reads `byteCount` bytes, by default all, as UTF-8. A byte-order mark is kept. */
  readUtf8(byteCount: number = this.size): string {
    const list = this.#list;
    requireBytes(list, byteCount);
    const text = peekUtf8(list, byteCount);
    list.skip(byteCount);
    return text;
  }

  /** The index of the first `byte` from `fromIndex` up to `toIndex`, or -1. */
  indexOf(byte: number, fromIndex = 0, toIndex = Infinity): number {
    checkInteger('byte', byte, -128, 255);
    checkInteger('fromIndex', fromIndex);
    if (toIndex !== Infinity) checkInteger('toIndex', toIndex, fromIndex);
    return findByte(this.#list, byte & 0xff, fromIndex, Math.min(toIndex, this.size));
  }

  /** A buffer with the same bytes. The two share segments, and neither sees what the other does next. */
  clone(): Buffer {
    const clone = new Buffer();
    this.copyTo(clone);
    return clone;
  }
}
