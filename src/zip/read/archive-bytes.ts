import { wrongType } from '../../arguments.js';
import type { Awaitable } from '../../closeable.js';
import { CorruptError, fromPlatformError } from '../../errors.js';
import type { FileHandle } from '../../fs/file-handle.js';
import { bytesIn, isBlob } from '../../io/input.js';
import { isPromise } from '../../io/promises.js';

/** Random access to an archive. Ranges lie within `size`, and nobody writes to the arrays that it gives. */
export interface ArchiveBytes {
  readonly size: number;
  /** Gives at least one byte from `offset`, and at most `byteCount`, through the cache. */
  readSome(offset: number, byteCount: number): Awaitable<Uint8Array>;
  /** Gives exactly this range, and neither reads around it nor keeps it. */
  readOnce(offset: number, byteCount: number): Awaitable<Uint8Array>;
  /** Drops what is cached. */
  clear(): void;
}

const BLOCK_SIZE = 128 * 1024;
const WINDOW_BLOCK_LIMIT = 32;
const CACHED_BLOCK_LIMIT = 128;

/** A run of blocks that one read fetches. */
interface Window {
  readonly firstBlock: number;
  readonly blockCount: number;
  bytes: Awaitable<Uint8Array>;
}

/** Serves many small reads from few large ones. The windows grow for as long as the reads go on in order. */
class WindowCache implements ArchiveBytes {
  readonly size: number;
  readonly readOnce: (offset: number, byteCount: number) => Promise<Uint8Array>;
  /** By block, oldest first. A reader holds on to what it was given, so it loses nothing when its window is dropped. */
  readonly #windows = new Map<number, Window>();

  constructor(size: number, fetch: (offset: number, byteCount: number) => Promise<Uint8Array>) {
    this.size = size;
    this.readOnce = async (offset, byteCount) => {
      const bytes = await fetch(offset, byteCount);
      if (bytes.length < byteCount) throw new CorruptError('The zip was truncated after it was opened');
      return bytes;
    };
  }

  readSome(offset: number, byteCount: number): Awaitable<Uint8Array> {
    const block = Math.floor(offset / BLOCK_SIZE);
    const { bytes, firstBlock } =
      this.#windows.get(block) ?? this.#load(block, Math.ceil((offset + byteCount) / BLOCK_SIZE) - block);
    const from = offset - firstBlock * BLOCK_SIZE;
    if (!isPromise(bytes)) return bytes.subarray(from, from + byteCount);
    return bytes.then((loaded) => loaded.subarray(from, from + byteCount));
  }

  clear(): void {
    this.#windows.clear();
  }

  #load(firstBlock: number, wantedCount: number): Window {
    const windows = this.#windows;
    const grownCount = 2 * (windows.get(firstBlock - 1)?.blockCount ?? 0);
    // A reader that has only begun may want no more than the first bytes of a large entry.
    const limit = Math.min(Math.max(wantedCount, grownCount), Math.max(4, 4 * grownCount), WINDOW_BLOCK_LIMIT);
    let blockCount = 1;
    while (blockCount < limit && !windows.has(firstBlock + blockCount)) blockCount++;
    const offset = firstBlock * BLOCK_SIZE;
    const loading = this.readOnce(offset, Math.min(blockCount * BLOCK_SIZE, this.size - offset));
    const window: Window = { firstBlock, blockCount, bytes: loading };
    loading.then(
      (bytes) => (window.bytes = bytes),
      () => this.#drop(window),
    );
    for (let index = 0; index < blockCount; index++) windows.set(firstBlock + index, window);
    while (windows.size > CACHED_BLOCK_LIMIT) this.#drop(windows.values().next().value!);
    return window;
  }

  #drop(window: Window): void {
    for (let block = window.firstBlock; block < window.firstBlock + window.blockCount; block++) {
      if (this.#windows.get(block) === window) this.#windows.delete(block);
    }
  }
}

/** Gives access to any kind of archive that `openZip` takes. */
export async function archiveBytesOf(archive: Blob | Uint8Array | ArrayBuffer | FileHandle): Promise<ArchiveBytes> {
  const array = bytesIn(archive);
  if (array) {
    const { buffer, byteOffset, length } = array;
    // Not `subarray`, which is slow on a Node Buffer.
    const read = (offset: number, byteCount: number): Uint8Array =>
      new Uint8Array(buffer, byteOffset + offset, byteCount);
    return { size: length, readSome: read, readOnce: read, clear() {} };
  }
  if (isBlob(archive)) {
    return new WindowCache(archive.size, async (offset, byteCount) => {
      try {
        return new Uint8Array(await archive.slice(offset, offset + byteCount).arrayBuffer());
      } catch (error) {
        throw fromPlatformError('Cannot read the Blob', error);
      }
    });
  }
  const handle = archive as FileHandle;
  if (typeof handle?.size !== 'function' || typeof handle.read !== 'function') {
    throw wrongType('archive', 'a Blob, a Uint8Array, an ArrayBuffer or a FileHandle', archive);
  }
  return new WindowCache(await handle.size(), async (offset, byteCount) => {
    const bytes = new Uint8Array(byteCount);
    return bytes.subarray(0, Math.max(0, await handle.read(offset, bytes)));
  });
}

/** Gives exactly this range, which is short and not empty, through the cache. */
export function readRange(archive: ArchiveBytes, offset: number, byteCount: number): Awaitable<Uint8Array> {
  const first = archive.readSome(offset, byteCount);
  if (!isPromise(first) && first.length === byteCount) return first;
  return (async () => {
    const bytes = new Uint8Array(byteCount);
    for (let filled = 0; filled < byteCount;) {
      const piece = await (filled === 0 ? first : archive.readSome(offset + filled, byteCount - filled));
      bytes.set(piece, filled);
      filled += piece.length;
    }
    return bytes;
  })();
}
