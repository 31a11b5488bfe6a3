// Buffers beside plain arrays that hold what they should. `operations.ts` lists what can be done to them.
import { strictEqual, ok } from 'node:assert';
import { Buffer } from 'millrace';
import { segmentsOf } from '../../src/buffer/byte-queue.js';
import { concat, firstDifference } from '../support/data.js';

/** Fails unless two arrays hold the same bytes. */
export function assertSameBytes(actual: Uint8Array, expected: Uint8Array) {
  strictEqual(firstDifference(actual, expected), -1);
}

/** The segments of a buffer, front to back. */
export function segments(buffer: Buffer) {
  const all = [];
  for (let segment = segmentsOf(buffer).head; segment; segment = segment.next) all.push(segment);
  return all;
}

/** A buffer, and the bytes that it should hold. */
export class Modelled {
  readonly buffer = new Buffer();
  bytes: Uint8Array = new Uint8Array();
  #consumed = 0;
  readonly #lent: [array: Uint8Array, original: Uint8Array][] = [];

  /** Adds bytes to the end of the model. */
  push(bytes: Uint8Array) {
    this.bytes = concat([this.bytes, bytes]);
  }

  /** Removes bytes from the front of the model, and returns them. */
  shift(byteCount: number) {
    const front = this.bytes.subarray(0, byteCount);
    this.bytes = this.bytes.subarray(byteCount);
    this.#consumed += front.length;
    return front;
  }

  /** Returns `array`, which from now on must never change. */
  lend(array: Uint8Array) {
    this.#lent.push([array, array.slice()]);
    return array;
  }

  /** Fails unless the buffer matches the model, and its list is sound. */
  check() {
    strictEqual(this.buffer.size, this.bytes.length);
    assertSameBytes(this.buffer.snapshot().toByteArray(), this.bytes);
    const all = segments(this.buffer);
    all.forEach((segment, index) => {
      ok(segment.position < segment.limit && segment.limit <= segment.end);
      ok(segment.previous === (all[index - 1] ?? null));
    });
    ok(segmentsOf(this.buffer).tail === (all.at(-1) ?? null));
    strictEqual(segmentsOf(this.buffer).consumed, this.#consumed);
  }

  /** Fails if an array that was lent has changed. */
  checkLent() {
    for (const [array, original] of this.#lent) assertSameBytes(array, original);
  }
}
