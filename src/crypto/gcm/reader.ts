import { checkInteger, wrongType } from '../../arguments.js';
import type { ByteString } from '../../buffer/byte-string.js';
import { fromPlatformError } from '../../errors.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import type { WaitOptions } from '../../io/cancellation.js';
import { bytesIn, isBlob } from '../../io/input.js';
import { ChunkCipher, HEADER_SIZE } from './chunk-cipher.js';
import { checkKey, type EncryptionKey } from './keys.js';

type Bytes = Uint8Array<ArrayBuffer>;

/** Random access to an encrypted stream. It holds nothing that needs closing. */
export interface EncryptedReader {
  /** How many plain bytes there are. */
  readonly size: number;
  /** A source of the plain bytes from `offset`, by default 0. It decrypts only the chunks that are read. */
  source(offset?: number, options?: WaitOptions): BufferedSource;
}

interface Stored {
  size: number;
  /** Up to `byteCount` bytes from `offset`, in a new array. */
  read(offset: number, byteCount: number): Promise<Bytes>;
}

/** Opens an encrypted stream for random access. This verifies the key and the size. `data` must not change. */
export async function openEncrypted(
  data: Blob | Uint8Array | ArrayBuffer | ByteString,
  options: { key: EncryptionKey },
): Promise<EncryptedReader> {
  const key = checkKey(options?.key);
  const stored = toStored(data);
  const cipher = await ChunkCipher.parse(key, await stored.read(0, HEADER_SIZE));
  const size = cipher.plainSizeOf(stored.size);
  const lastIndex = cipher.chunkIndexOf(size);

  async function readChunk(index: number): Promise<Bytes> {
    return cipher.openChunk(index, await stored.read(cipher.storedOffsetOf(index), cipher.storedChunkSize));
  }

  async function* chunksFrom(offset: number): AsyncGenerator<Bytes> {
    let index = cipher.chunkIndexOf(offset);
    yield (await readChunk(index)).subarray(offset % cipher.chunkSize);
    while (index < lastIndex) yield await readChunk(++index);
  }

  await readChunk(lastIndex);
  return {
    size,
    source(offset = 0, waitOptions) {
      checkInteger('offset', offset, 0, size);
      return toSource(chunksFrom(offset), waitOptions);
    },
  };
}

function toStored(data: unknown): Stored {
  const bytes = bytesIn(data);
  if (bytes) {
    return {
      size: bytes.length,
      read: (offset, byteCount) => Promise.resolve(new Uint8Array(bytes.subarray(offset, offset + byteCount))),
    };
  }
  if (!isBlob(data)) throw wrongType('data', 'a Blob or bytes', data);
  return {
    size: data.size,
    async read(offset, byteCount) {
      try {
        return new Uint8Array(await data.slice(offset, offset + byteCount).arrayBuffer());
      } catch (cause) {
        throw fromPlatformError(`Reading the encrypted Blob at byte ${offset}`, cause);
      }
    },
  };
}
