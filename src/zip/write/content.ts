// What can be known about an entry's data before it is read.
import { isBytes } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { textEncoder, utf8Size } from '../../buffer/utf8.js';
import type { Awaitable } from '../../closeable.js';
import { SizeMismatchError } from '../../errors.js';
import type { Content } from '../../io/content.js';
import { bytesIn, isBlob } from '../../io/input.js';
import { handled } from '../../io/promises.js';

/** Content of known size up to this is encoded whole before its header goes out, and so needs no descriptor. */
const IN_HAND_LIMIT = 8 * 1024 * 1024;

/** How many entries ahead a writer that already has them may look. */
export const READ_AHEAD_COUNT = 16;
const READ_AHEAD_SIZE = 512 * 1024;

const blobsReadAhead = new WeakMap<Blob, Promise<ArrayBuffer>>();

/** The size of data that can be read twice. Undefined for one-pass data. */
export function replayableSize(data: Content | undefined): number | undefined {
  if (data === undefined) return 0;
  if (typeof data === 'string') return utf8Size(data);
  return bytesIn(data)?.length ?? (isBlob(data) || data instanceof Buffer ? data.size : undefined);
}

/** Starts to load a small Blob whose turn is near. Each read is a round trip to another process, so they overlap well. */
export function readAhead(data: unknown): void {
  if (isBlob(data) && data.size <= READ_AHEAD_SIZE && !blobsReadAhead.has(data)) {
    blobsReadAhead.set(data, handled(data.arrayBuffer()));
  }
}

/** All of the content, if it is at hand and within the limit. */
export function loadInHand(data: Content): Awaitable<Uint8Array | undefined> {
  if (isBytes(data)) return data.length <= IN_HAND_LIMIT ? data : undefined;
  if (typeof data === 'string') return data.length <= IN_HAND_LIMIT / 3 ? textEncoder().encode(data) : undefined;
  if ((replayableSize(data) ?? Infinity) > IN_HAND_LIMIT) return undefined;
  if (!isBlob(data)) return data instanceof Buffer ? data.readByteArray() : bytesIn(data);
  const loading = blobsReadAhead.get(data) ?? data.arrayBuffer();
  blobsReadAhead.delete(data);
  return loading.then((loaded) => {
    checkSize(data.size, loaded.byteLength);
    return new Uint8Array(loaded);
  });
}

/** Throws if a size was expected, and `actual` is another. */
export function checkSize(expected: number | undefined, actual: number, atLeast = ''): void {
  if (expected !== undefined && expected !== actual) {
    throw new SizeMismatchError(`its size should be ${expected} bytes, but it has ${atLeast}${actual}`);
  }
}
