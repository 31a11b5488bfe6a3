// The chunked AES-GCM format, as docs/encryption.md specifies it.
import { checkInteger } from '../../arguments.js';
import { CorruptError, UnsupportedError, WrongKeyError } from '../../errors.js';
import { type CheckedKey, deriveStreamKey, NONCE_SIZE } from './keys.js';

type Bytes = Uint8Array<ArrayBuffer>;

/** The size of the header, which the first chunk follows. */
export const HEADER_SIZE = 64;

const MAGIC = [0x4d, 0x52, 0x41, 0x47, 0x43, 0x4d]; // MRAGCM
const VERSION = 1;
const VERSION_OFFSET = 6;
const CHUNK_BITS_OFFSET = 7;
const SALT_OFFSET = 8;
const KEY_CHECK_OFFSET = 40;
const CHECKSUM_OFFSET = 56;

const MINIMUM_CHUNK_BITS = 10;
const MAXIMUM_CHUNK_BITS = 24;
const DEFAULT_CHUNK_SIZE = 65536;
const TAG_SIZE = 16;
const CHUNK_OVERHEAD = NONCE_SIZE + TAG_SIZE;
const INDEX_SIZE = 8;

/** Gives the chunk size to use, or throws if the format cannot hold it. */
export function checkChunkSize(chunkSize = DEFAULT_CHUNK_SIZE): number {
  checkInteger('chunkSize', chunkSize, 2 ** MINIMUM_CHUNK_BITS, 2 ** MAXIMUM_CHUNK_BITS);
  if (chunkSize & (chunkSize - 1)) throw new RangeError(`chunkSize must be a power of two, got ${chunkSize}`);
  return chunkSize;
}

/**
 * Seals and opens the chunks of one stream, in any order. Every chunk is full but the last, which never is, and may be
 * empty. Sealing a chunk again is safe, as its nonce is fresh; nothing tells its earlier contents from its latest.
 */
export class ChunkCipher {
  /** The bytes that the stream starts with. Not to be changed. */
  readonly header: Bytes;
  /** How many plain bytes a full chunk holds. */
  readonly chunkSize: number;
  /** How many bytes a full chunk takes in the stream. */
  readonly storedChunkSize: number;
  readonly #key: CryptoKey;

  private constructor(header: Bytes, key: CryptoKey) {
    this.header = header;
    this.chunkSize = 2 ** header[CHUNK_BITS_OFFSET];
    this.storedChunkSize = this.chunkSize + CHUNK_OVERHEAD;
    this.#key = key;
  }

  /** The cipher of a new stream, with a fresh salt. */
  static async create(key: CheckedKey, chunkSize?: number): Promise<ChunkCipher> {
    const header = new Uint8Array(HEADER_SIZE);
    header.set([...MAGIC, VERSION, 31 - Math.clz32(checkChunkSize(chunkSize))]);
    const streamKey = await deriveStreamKey(
      key,
      crypto.getRandomValues(header.subarray(SALT_OFFSET, KEY_CHECK_OFFSET)),
    );
    header.set(await keyCheckOf(streamKey), KEY_CHECK_OFFSET);
    header.set(await checksumOf(header), CHECKSUM_OFFSET);
    return new ChunkCipher(header, streamKey);
  }

  /** The cipher of the stream that begins with `start`: its first `HEADER_SIZE` bytes, or all of a shorter one. */
  static async parse(key: CheckedKey, start: Uint8Array): Promise<ChunkCipher> {
    const header = new Uint8Array(start.subarray(0, HEADER_SIZE));
    if (!matches(header, 0, MAGIC.slice(0, header.length)))
      throw new CorruptError('Not an encrypted stream: it does not start with "MRAGCM"');
    const version = header[VERSION_OFFSET];
    if (version > VERSION)
      throw new UnsupportedError(`The encrypted stream has version ${version}, but the newest known is ${VERSION}`);
    if (header.length < HEADER_SIZE)
      throw new CorruptError(`The encrypted stream is cut off in its header, after ${header.length} bytes`);
    // Without the checksum, a damaged salt would pass for a wrong key.
    if (version !== VERSION || !matches(header, CHECKSUM_OFFSET, await checksumOf(header)))
      throw new CorruptError('The header of the encrypted stream is damaged');
    const chunkBits = header[CHUNK_BITS_OFFSET];
    if (chunkBits < MINIMUM_CHUNK_BITS || chunkBits > MAXIMUM_CHUNK_BITS)
      throw new CorruptError(`The encrypted stream has a chunk size of 2^${chunkBits}, which is out of range`);
    const streamKey = await deriveStreamKey(key, header.subarray(SALT_OFFSET, KEY_CHECK_OFFSET));
    if (!matches(header, KEY_CHECK_OFFSET, await keyCheckOf(streamKey)))
      throw new WrongKeyError('Wrong key: the stream was encrypted with another');
    return new ChunkCipher(header, streamKey);
  }

  /** The index of the chunk that holds the plain byte at `offset`. For the plain size, that is the last chunk. */
  chunkIndexOf(offset: number): number {
    return Math.floor(offset / this.chunkSize);
  }

  /** Where chunk `index` starts in the stream. */
  storedOffsetOf(index: number): number {
    return HEADER_SIZE + index * this.storedChunkSize;
  }

  /** The size of the stream that holds `plainSize` bytes. */
  storedSizeOf(plainSize: number): number {
    return HEADER_SIZE + plainSize + (this.chunkIndexOf(plainSize) + 1) * CHUNK_OVERHEAD;
  }

  /** How many plain bytes a stream of `storedSize` holds. Only opening its last chunk proves that. */
  plainSizeOf(storedSize: number): number {
    const lastIndex = Math.floor((storedSize - HEADER_SIZE) / this.storedChunkSize);
    const lastSize = storedSize - this.storedOffsetOf(lastIndex) - CHUNK_OVERHEAD;
    if (lastIndex < 0 || lastSize < 0) throw noLastChunk();
    return lastIndex * this.chunkSize + lastSize;
  }

  /** The stored form of chunk `index`. Fewer than `chunkSize` bytes make it the last. */
  async sealChunk(index: number, plain: Bytes): Promise<Bytes> {
    checkInteger('The size of a chunk', plain.length, 0, this.chunkSize);
    const stored = new Uint8Array(plain.length + CHUNK_OVERHEAD);
    const nonce = crypto.getRandomValues(stored.subarray(0, NONCE_SIZE));
    const parameters = this.#parameters(nonce, index, plain.length < this.chunkSize);
    stored.set(new Uint8Array(await crypto.subtle.encrypt(parameters, this.#key, plain)), NONCE_SIZE);
    return stored;
  }

  /** The verified contents of chunk `index`. Fewer than `storedChunkSize` bytes must be the last chunk. */
  async openChunk(index: number, stored: Bytes): Promise<Bytes> {
    if (stored.length < CHUNK_OVERHEAD) throw noLastChunk();
    const isLast = stored.length < this.storedChunkSize;
    const parameters = this.#parameters(stored.subarray(0, NONCE_SIZE), index, isLast);
    try {
      return new Uint8Array(await crypto.subtle.decrypt(parameters, this.#key, stored.subarray(NONCE_SIZE)));
    } catch (cause) {
      const chunk = `Chunk ${index} of the encrypted stream, at byte ${this.storedOffsetOf(index)},`;
      const fault = isLast ? 'was changed, cut off or extended' : 'was changed or moved';
      throw new CorruptError(`${chunk} ${fault}`, { cause });
    }
  }

  #parameters(nonce: Bytes, index: number, isLast: boolean): AesGcmParams {
    const additionalData = new Uint8Array(HEADER_SIZE + INDEX_SIZE + 1);
    additionalData.set(this.header);
    new DataView(additionalData.buffer).setBigUint64(HEADER_SIZE, BigInt(index));
    additionalData[HEADER_SIZE + INDEX_SIZE] = Number(isLast);
    return { name: 'AES-GCM', iv: nonce, additionalData };
  }
}

function noLastChunk(): CorruptError {
  return new CorruptError('The encrypted stream does not end with a last chunk: it was cut off or extended');
}

async function keyCheckOf(streamKey: CryptoKey): Promise<Bytes> {
  const zeros = new Uint8Array(CHECKSUM_OFFSET - KEY_CHECK_OFFSET);
  const sealed = await crypto.subtle.encrypt({ name: 'AES-GCM', iv: new Uint8Array(NONCE_SIZE) }, streamKey, zeros);
  return new Uint8Array(sealed, 0, zeros.length);
}

async function checksumOf(header: Bytes): Promise<Bytes> {
  const digest = await crypto.subtle.digest('SHA-256', header.subarray(0, CHECKSUM_OFFSET));
  return new Uint8Array(digest, 0, HEADER_SIZE - CHECKSUM_OFFSET);
}

/** Whether `expected` stands at `offset`. It looks at every byte, so its time does not tell where they differ. */
function matches(header: Bytes, offset: number, expected: ArrayLike<number>): boolean {
  let difference = 0;
  for (let index = 0; index < expected.length; index++) difference |= header[offset + index] ^ expected[index];
  return difference === 0;
}
