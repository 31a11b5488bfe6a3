// Reading a stored body. No byte is given out before its block has been checked.
import { CorruptError } from '../../errors.js';
import type { FileHandle } from '../../fs/file-handle.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import { ignore, quietly } from '../../io/promises.js';
import { crc32 } from '../../pool/crc32.js';
import type { ByteRange } from './fields.js';
import { BLOCK_SIZE, type StoredBody } from './format.js';
import type { Store } from './store.js';
import { whenIdle } from './waiting.js';

type Bytes = Uint8Array<ArrayBuffer>;

export class BodyReader {
  readonly #store: Store;
  readonly #key: string;
  readonly #body: StoredBody;
  #handle: Promise<FileHandle> | undefined;
  #stopIdleTimer = ignore;

  constructor(store: Store, key: string, body: StoredBody) {
    this.#store = store;
    this.#key = key;
    this.#body = body;
  }

  /**
   * Checks all of `range` before it gives any, since damage can be a miss only until the headers are out. Should the
   * file fail after that, the rest comes from `refetch`, and must have the same checksums.
   */
  async open(
    { start, end }: ByteRange,
    signal: AbortSignal,
    refetch: () => Promise<Response>,
  ): Promise<Bytes | ReadableStream<Bytes>> {
    if (start === end) return new Uint8Array();
    const [first, last] = [Math.floor(start / BLOCK_SIZE), Math.floor((end - 1) / BLOCK_SIZE)];
    const cut = (block: Bytes, index: number): Bytes => {
      const part = block.subarray(Math.max(0, start - index * BLOCK_SIZE), end - index * BLOCK_SIZE);
      return part.length < block.length ? part.slice() : block;
    };
    const scratch = this.#newBlock(first);
    try {
      for (let index = first; index <= last; index++) {
        signal.throwIfAborted();
        await this.#readFile(index, scratch.subarray(0, this.#blockSize(index)));
      }
    } catch (error) {
      await this.#closeFile();
      throw error;
    }
    if (first < last) return this.#stream(first, last, cut, refetch);
    await this.#closeFile();
    return cut(scratch, first);
  }

  #stream(
    index: number,
    last: number,
    cut: (block: Bytes, index: number) => Bytes,
    refetch: () => Promise<Response>,
  ): ReadableStream<Bytes> {
    let network: BufferedSource | undefined;
    let isOver = false;
    const finish = async (): Promise<void> => {
      isOver = true;
      await Promise.all([this.#closeFile(), quietly(() => network?.close())]);
    };
    const read = async (block: Bytes): Promise<Bytes> => {
      if (!network) {
        try {
          return await this.#readFile(index, block);
        } catch (error) {
          await this.#closeFile();
          if (isOver) throw error;
          network = toSource(await refetch());
          await network.skip(index * BLOCK_SIZE);
        }
      }
      await network.readFully(block);
      return this.#check(index, block);
    };
    const pull = async (controller: ReadableStreamDefaultController<Bytes>): Promise<void> => {
      this.#stopIdleTimer();
      try {
        const block = cut(await read(this.#newBlock(index)), index);
        const isLast = index++ === last;
        await (isLast ? finish() : this.#awaitReader());
        controller.enqueue(block);
        if (isLast) controller.close();
      } catch (error) {
        await finish();
        throw error;
      }
    };
    void this.#awaitReader();
    return new ReadableStream({ pull, cancel: finish }, { highWaterMark: 0 });
  }

  /** The file stays open between reads, so that it outlives an eviction, but not for a reader who has gone. */
  async #awaitReader(): Promise<void> {
    if (this.#store.activity.isClosed) return this.#closeFile();
    this.#stopIdleTimer = whenIdle(() => void this.#closeFile());
  }

  async #readFile(index: number, block: Bytes): Promise<Bytes> {
    this.#store.activity.releases.add(this.#closeFile);
    this.#handle ??= this.#store.fileSystem.openReadOnly(this.#store.bodyPath(this.#key, this.#body.id));
    const byteCount = await (await this.#handle).read(index * BLOCK_SIZE, block);
    if (byteCount !== block.length) throw new CorruptError('A body in the HTTP cache was cut short');
    return this.#check(index, block);
  }

  readonly #closeFile = async (): Promise<void> => {
    const handle = this.#handle;
    this.#handle = undefined;
    this.#stopIdleTimer();
    this.#store.activity.releases.delete(this.#closeFile);
    await quietly(async () => (await handle)?.close());
  };

  #check(index: number, block: Bytes): Bytes {
    if (crc32(0, block) === this.#body.checksums[index]) return block;
    throw new CorruptError(`A cached body has changed in the block at byte ${index * BLOCK_SIZE}`);
  }

  #blockSize(index: number): number {
    return Math.min(BLOCK_SIZE, this.#body.size - index * BLOCK_SIZE);
  }

  #newBlock(index: number): Bytes {
    return new Uint8Array(this.#blockSize(index));
  }
}
