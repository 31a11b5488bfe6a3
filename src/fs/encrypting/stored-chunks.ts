import { Buffer } from '../../buffer/buffer.js';
import type { ChunkCipher } from '../../crypto/gcm/chunk-cipher.js';
import { CorruptError, LimitError } from '../../errors.js';
import { handled, quietly } from '../../io/promises.js';
import type { FileHandle } from '../file-handle.js';
import { TRANSFER_SIZE } from '../file-streams.js';

type Bytes = Uint8Array<ArrayBuffer>;

/** NIST SP 800-38D, section 8.3: one key may seal this many messages with random nonces. */
const MAXIMUM_CHUNK_COUNT = 2 ** 32;
const NOTHING = new Uint8Array(0);

/** A chunk as the file holds it. */
interface StoredChunk {
  readonly index: number;
  readonly stored: Bytes;
}

/** Up to `byteCount` bytes of the file from `fileOffset`. */
export async function readStored(handle: FileHandle, fileOffset: number, byteCount: number): Promise<Bytes> {
  const buffer = new Buffer();
  try {
    await handle.read(fileOffset, buffer, byteCount);
    return buffer.readByteArray();
  } finally {
    buffer.clear();
  }
}

/** The plain bytes of an open file that has `cipher`'s header. The caller keeps other writers away. */
export class StoredChunks {
  readonly cipher: ChunkCipher;
  readonly #handle: FileHandle;

  constructor(handle: FileHandle, cipher: ChunkCipher) {
    this.#handle = handle;
    this.cipher = cipher;
  }

  /** The plain size, proved by the last chunk. */
  async size(): Promise<number> {
    const size = await this.claimedSize();
    const index = this.cipher.chunkIndexOf(size);
    return index * this.cipher.chunkSize + (await this.#open(index, size)).plain.length;
  }

  /** The plain size that the stored size implies. */
  async claimedSize(): Promise<number> {
    return this.cipher.plainSizeOf(await this.#handle.size());
  }

  /**
   * The bytes from `offset` to the end of the chunk that holds the last of `byteCount`, or to a damaged chunk after the
   * first. No array is empty, and there are none only at a proved end.
   */
  async read(offset: number, byteCount: number): Promise<Bytes[]> {
    const { cipher } = this;
    const first = cipher.chunkIndexOf(offset);
    const count = cipher.chunkIndexOf(offset + byteCount - 1) - first + 1;
    const stored = await readStored(this.#handle, cipher.storedOffsetOf(first), count * cipher.storedChunkSize);
    if (stored.length === 0) {
      if ((await this.size()) <= offset) return [];
      throw new CorruptError(`Chunk ${first} of the encrypted file is missing`);
    }
    const opening: Promise<Bytes>[] = [];
    for (let start = 0; start < stored.length; start += cipher.storedChunkSize)
      opening.push(cipher.openChunk(first + opening.length, stored.subarray(start, start + cipher.storedChunkSize)));
    const chunks: Bytes[] = [];
    for (const outcome of await Promise.allSettled(opening)) {
      if (outcome.status === 'fulfilled') chunks.push(outcome.value);
      else if (chunks.length === 0) throw outcome.reason;
      else break;
    }
    chunks[0] = chunks[0].subarray(offset % cipher.chunkSize);
    return chunks.filter((chunk) => chunk.length > 0);
  }

  /** Moves all of `data` to `offset`, by default the end, with zeros in any gap. Each delegate write leaves a whole file. */
  async write(data: Buffer, offset?: number): Promise<void> {
    const { cipher } = this;
    const { chunkSize } = cipher;
    const oldSize = await this.claimedSize();
    const start = offset ?? oldSize;
    const end = start + data.size;
    const newSize = Math.max(oldSize, end);
    const [oldLast, newLast] = [cipher.chunkIndexOf(oldSize), cipher.chunkIndexOf(newSize)];
    if (newLast >= MAXIMUM_CHUNK_COUNT)
      throw new LimitError(`An encrypted file of ${newSize} bytes would have more than ${MAXIMUM_CHUNK_COUNT} chunks`);
    const first = cipher.chunkIndexOf(Math.min(start, oldSize));
    const last = end > oldSize ? newLast : cipher.chunkIndexOf(end - 1);

    // The old last chunk is opened even if none of it stays, or a file that was cut off would become a valid one.
    const kept = new Map<number, StoredChunk & { plain: Bytes }>();
    for (const index of new Set([first, Math.min(last, oldLast)])) {
      const isCovered = start <= index * chunkSize && (index + 1) * chunkSize <= end;
      if (index === oldLast || !isCovered) kept.set(index, await this.#open(index, oldSize));
    }

    const seal = async (index: number, plain: Bytes): Promise<StoredChunk> => ({
      index,
      stored: await cipher.sealChunk(index, plain),
    });
    const fill = (index: number): Bytes => {
      const base = index * chunkSize;
      if (base >= start && !kept.has(index)) return data.readByteArray(Math.min(chunkSize, data.size));
      const plain = new Uint8Array(Math.min(chunkSize, newSize - base));
      plain.set(kept.get(index)?.plain ?? NOTHING);
      const from = Math.max(0, start - base);
      if (from < plain.length) plain.set(data.readByteArray(Math.min(plain.length - from, data.size)), from);
      return plain;
    };
    // A handle splits a larger write, and a kill between the parts would leave no last chunk.
    const batchLength = Math.max(1, Math.floor(TRANSFER_SIZE / cipher.storedChunkSize) - 1);
    const sealBatch = (from: number): Promise<StoredChunk[]> => {
      const batch: Promise<StoredChunk>[] = [];
      let index = from;
      for (; index <= last && index < from + batchLength; index++) batch.push(seal(index, fill(index)));
      // An empty last chunk stands in for what is still to come.
      if (batch.length > 0 && index > oldLast && index <= newLast) batch.push(seal(index, NOTHING));
      return handled(Promise.all(batch));
    };

    let tail: StoredChunk | undefined = kept.get(oldLast);
    for (let index = first, sealing = sealBatch(index); index <= last;) {
      const batch = await sealing;
      sealing = sealBatch((index += batchLength));
      try {
        await this.#put(batch);
      } catch (error) {
        await this.#recover(() => tail && this.#restoreTail(tail));
        throw error;
      }
      if (batch.at(-1)!.index >= oldLast) tail = batch.at(-1);
    }
  }

  /** Cuts the file, or grows it with zeros. */
  async resize(size: number): Promise<void> {
    const oldSize = await this.claimedSize();
    if (size > oldSize) return this.write(new Buffer(), size);
    const index = this.cipher.chunkIndexOf(size);
    const old = await this.#open(index, oldSize);
    if (size === oldSize) return;
    const stored = await this.cipher.sealChunk(index, old.plain.subarray(0, size % this.cipher.chunkSize));
    // In this order, every byte that stays is in the file at all times.
    try {
      await this.#put([{ index, stored }]);
      await this.#handle.resize(this.cipher.storedSizeOf(size));
    } catch (error) {
      await this.#recover(async () => (await this.claimedSize()) === oldSize && this.#put([old]));
      throw error;
    }
  }

  /** Chunk `index` of a file of `size` plain bytes. */
  async #open(index: number, size: number): Promise<StoredChunk & { plain: Bytes }> {
    const { cipher } = this;
    const start = cipher.storedOffsetOf(index);
    const byteCount = Math.min(cipher.storedChunkSize, cipher.storedSizeOf(size) - start);
    const stored = await readStored(this.#handle, start, byteCount);
    return { index, stored, plain: await cipher.openChunk(index, stored) };
  }

  /** Writes neighbouring chunks in one call. */
  #put(chunks: StoredChunk[]): Promise<void> {
    const buffer = new Buffer();
    for (const { stored } of chunks) buffer.adopt(stored);
    return this.#handle.write(this.cipher.storedOffsetOf(chunks[0].index), buffer);
  }

  /** A full disk may take half of a write, and so destroy the last chunk with the earlier bytes in it. */
  async #restoreTail(tail: StoredChunk): Promise<void> {
    try {
      await this.size();
    } catch {
      await this.#put([tail]);
      await this.#handle.resize(this.cipher.storedOffsetOf(tail.index) + tail.stored.length);
    }
  }

  async #recover(repair: () => unknown): Promise<void> {
    await quietly(repair);
    // The delegate keeps its failure for the next flush, which must not report it a second time.
    await quietly(() => this.#handle.flush());
  }
}
