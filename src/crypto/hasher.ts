import { isBytes, wrongType } from '../arguments.js';
import type { Buffer } from '../buffer/buffer.js';
import { ByteQueue, segmentsOf } from '../buffer/byte-queue.js';
import { ByteString, bytesOf, ownByteString } from '../buffer/byte-string.js';
import { sliceEnd, textEncoder } from '../buffer/utf8.js';

/** Bytes to hash, or a key. A string stands for its UTF-8 bytes. */
export type HashInput = string | Uint8Array | ByteString | Buffer;

/** A hash in progress, as `@noble/hashes` makes them. It keeps no reference to the arrays that it is given. */
export interface Hasher {
  update(bytes: Uint8Array): unknown;
  /** Ends the hash, and gives it in a new array. */
  digest(): Uint8Array;
  clone(): Hasher;
}

/** How many UTF-16 units are encoded at a time, so that a long string needs no long array. */
const TEXT_SLICE_LENGTH = 16384;

/** Adds all of `data` to the hash, and consumes none of it. */
export function feed(hasher: Hasher, data: HashInput): Hasher {
  if (data instanceof ByteQueue) {
    segmentsOf(data).scan(0, data.size, ({ bytes }, from, to) => void hasher.update(bytes.subarray(from, to)));
  } else if (typeof data === 'string') {
    for (let start = 0, end: number; start < data.length; start = end) {
      end = sliceEnd(data, start, TEXT_SLICE_LENGTH);
      hasher.update(textEncoder().encode(data.slice(start, end)));
    }
  } else {
    hasher.update(toBytes('data', data));
  }
  return hasher;
}

/** Ends the hash. */
export function finish(hasher: Hasher): ByteString {
  return ownByteString(hasher.digest() as Uint8Array<ArrayBuffer>);
}

/** All of `value` in one array, which must not be written to. */
export function toBytes(name: string, value: HashInput): Uint8Array {
  if (isBytes(value)) return value;
  if (value instanceof ByteString) return bytesOf(value);
  if (value instanceof ByteQueue) return bytesOf(value.snapshot());
  if (typeof value === 'string') return textEncoder().encode(value);
  throw wrongType(name, 'a string, a Uint8Array, a ByteString or a Buffer', value);
}
