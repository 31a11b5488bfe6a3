import { Buffer } from '../../buffer/buffer.js';
import type { Awaitable } from '../../closeable.js';
import { ClosedError, CorruptError, MillraceError, UnsupportedError } from '../../errors.js';
import { blackholeSink } from '../../io/blackhole.js';
import { BufferedSource } from '../../io/buffered-source.js';
import type { WaitOptions } from '../../io/cancellation.js';
import { isPromise, quietly } from '../../io/promises.js';
import { CHUNK_SIZE, type Source } from '../../io/source.js';
import { decryptEntry, type EncryptedEntry } from '../encryption/decrypt.js';
import { ZipEntryError } from '../errors.js';
import { FLAG_DESCRIPTOR, FLAG_PATCH, FLAG_STRONG_ENCRYPTION, LOCAL_HEADER, LOCAL_HEADER_SIZE } from '../format.js';
import { METHOD_AES, METHOD_DEFLATE, METHOD_DEFLATE64, METHOD_STORED } from '../format.js';
import { CRC_32 } from '../streams/checksum.js';
import { Inflater } from '../streams/inflater.js';
import { type ArchiveBytes, readRange } from './archive-bytes.js';
import { CopyingDecoder, type Decoder, InflatingDecoder, RangeSource } from './decoders.js';
import { Deflate64Inflater } from './deflate64.js';
import type { Entry } from './entry.js';
import { uint16, uint32 } from './fields.js';
import { inflateInOneStep, suitsOneStep } from './one-step.js';

/** The version of WinZip's AES that has no CRC, since its MAC does the job. */
const AE_2 = 2;
const SUBJECT = 'it is damaged: its compressed data';

// prettier-ignore
const METHOD_NAMES: Record<number, string> = {
  1: 'shrink', 2: 'reduce', 3: 'reduce', 4: 'reduce', 5: 'reduce', 6: 'implode', 10: 'DCL implode', 12: 'bzip2',
  14: 'lzma', 20: 'zstd', 93: 'zstd', 94: 'MP3', 95: 'xz', 96: 'JPEG', 97: 'WavPack', 98: 'PPMd',
};

/** Names `entry` in one of our errors. Any other, such as a signal's reason, passes as it is. */
export function entryFailure(entry: Entry, error: unknown): unknown {
  return error instanceof MillraceError ? new ZipEntryError(entry.name, error, 'read') : error;
}

/** The error for content whose CRC is not the declared one. */
export function wrongChecksum(): CorruptError {
  return new CorruptError('it is damaged: its CRC-32 does not match');
}

/** Where the entry's bytes start. Sizes and the CRC come from the directory alone, so no descriptor is ever needed. */
export function findData(archive: ArchiveBytes, entry: Entry): Awaitable<number> {
  const parse = (header: Uint8Array): number => {
    if (uint32(header, 0) !== LOCAL_HEADER) throw new CorruptError('it is damaged: its local header is missing');
    const offset = entry.headerOffset + LOCAL_HEADER_SIZE + uint16(header, 26) + uint16(header, 28);
    if (offset + entry.compressedSize > entry.endOffset)
      throw new CorruptError('it is damaged: it overlaps what follows it');
    return offset;
  };
  const header = readRange(archive, entry.headerOffset, LOCAL_HEADER_SIZE);
  return isPromise(header) ? header.then(parse) : parse(header);
}

function checkSupported({ method, flags, isEncrypted, compressedSize }: Entry): void {
  if (isEncrypted && flags & FLAG_STRONG_ENCRYPTION)
    throw new UnsupportedError("PKWARE's strong encryption is not supported");
  if (flags & FLAG_PATCH) throw new UnsupportedError('patch data is not supported');
  if (method === METHOD_STORED || method === METHOD_DEFLATE || method === METHOD_DEFLATE64) return;
  if (method === METHOD_AES) throw new CorruptError('it is damaged: its AES field is missing');
  if (compressedSize === 0) return;
  throw new UnsupportedError(`compression method ${method} (${METHOD_NAMES[method] ?? 'unknown'}) is not supported`);
}

function decoderOf({ method, compressedSize }: Entry, source: Source): Decoder {
  // Some writers give an empty file a method, and no bytes.
  if (method === METHOD_STORED || compressedSize === 0) return new CopyingDecoder(source);
  return new InflatingDecoder(source, new (method === METHOD_DEFLATE ? Inflater : Deflate64Inflater)(SUBJECT, CRC_32));
}

/** An unbuffered source of the entry's content, or the checked content itself. */
export async function openEntry(
  archive: ArchiveBytes,
  entry: Entry,
  password: string | undefined,
): Promise<EntrySource | Buffer> {
  try {
    checkSupported(entry);
    const { compressedSize } = entry;
    const found = findData(archive, entry);
    const offset = isPromise(found) ? await found : found;
    if (suitsOneStep(entry)) {
      const reading = readRange(archive, offset, compressedSize);
      const whole = inflateInOneStep(entry, isPromise(reading) ? await reading : reading);
      if (whole) return whole;
    }
    const stored = new RangeSource(archive, offset, compressedSize);
    if (entry.isEncrypted) {
      const checkByte = entry.flags & FLAG_DESCRIPTOR ? (entry.dosTime >>> 8) & 0xff : entry.crc32 >>> 24;
      const aesStrength = entry.aesField?.[4];
      const readThrough: EncryptedEntry['readThrough'] = async (decrypt) => {
        const again = await decrypt(new RangeSource(archive, offset, compressedSize));
        return new BufferedSource(new EntrySource(entry, decoderOf(entry, again))).readAll(blackholeSink());
      };
      const decrypted = await decryptEntry(stored, { compressedSize, password, aesStrength, checkByte, readThrough });
      return new EntrySource(entry, decoderOf(entry, decrypted));
    }
    return new EntrySource(entry, decoderOf(entry, stored));
  } catch (error) {
    throw entryFailure(entry, error);
  }
}

/** Checks the size and the CRC. The last bytes are held back until both are right, so no reader can miss a failure. */
class EntrySource implements Source {
  readonly #entry: Entry;
  readonly #decoder: Decoder;
  readonly #ready = new Buffer();
  #remaining: number;
  #isVerified = false;
  #isClosed = false;

  constructor(entry: Entry, decoder: Decoder) {
    this.#entry = entry;
    this.#decoder = decoder;
    this.#remaining = entry.size;
  }

  /** Whether every byte has been checked and given. */
  get isSpent(): boolean {
    return this.#isVerified && this.#ready.size === 0;
  }

  read(sink: Buffer, byteCount: number): Awaitable<number> {
    if (this.#isClosed) throw new ClosedError('The source is closed');
    try {
      while (!this.#isVerified && (this.#ready.size === 0 || this.#remaining === 0)) {
        // One byte more than was declared is enough to show that there are too many.
        const count = this.#decoder.decode(this.#ready, Math.min(this.#remaining + 1, CHUNK_SIZE));
        if (isPromise(count)) return this.#readAfter(count, sink, byteCount);
        this.#account(count);
      }
    } catch (error) {
      throw this.#fail(error);
    }
    return this.#ready.read(sink, byteCount);
  }

  close(): Awaitable<void> {
    this.#ready.clear();
    if (this.#isClosed) return;
    this.#isClosed = true;
    return this.#decoder.close();
  }

  async #readAfter(count: Promise<number>, sink: Buffer, byteCount: number): Promise<number> {
    try {
      this.#account(await count);
    } catch (error) {
      throw this.#fail(error);
    }
    return this.read(sink, byteCount);
  }

  #account(count: number): void {
    if (this.#isClosed) throw new ClosedError('The source is closed');
    const entry = this.#entry;
    if (count >= 0) {
      this.#remaining -= count;
      if (this.#remaining < 0)
        throw new CorruptError(`it is damaged: it has more than its ${entry.size} declared bytes`);
      return;
    }
    if (this.#remaining > 0)
      throw new CorruptError(`it is damaged: it has fewer than its ${entry.size} declared bytes`);
    if (this.#decoder.checksum !== entry.crc32) {
      const { aesField } = entry;
      if (!aesField || uint16(aesField, 0) !== AE_2) throw wrongChecksum();
    }
    this.#isVerified = true;
  }

  #fail(error: unknown): unknown {
    void quietly(() => this.close());
    const entry = this.#entry;
    if (error instanceof CorruptError && entry.isEncrypted && !entry.aesField) {
      // ZipCrypto checks a password by one byte, which lets one wrong password in 256 through.
      error = new CorruptError(`either the password is wrong, or ${error.message}`, { cause: error });
    }
    return entryFailure(entry, error);
  }
}

/** Stands for content that was checked and buffered in one step. */
class SpentSource implements Source {
  readonly isSpent = true;
  #isClosed = false;

  read(): number {
    if (this.#isClosed) throw new ClosedError('The source is closed');
    return -1;
  }

  close(): void {
    this.#isClosed = true;
  }
}

/** A buffered source of what `openEntry` gave. */
export class BufferedEntrySource extends BufferedSource {
  readonly #source: EntrySource | SpentSource;
  readonly #hasLimits: boolean;

  constructor(content: EntrySource | Buffer, options?: WaitOptions) {
    const source = content instanceof Buffer ? new SpentSource() : content;
    super(source, options);
    this.#source = source;
    this.#hasLimits = options !== undefined;
    if (content instanceof Buffer) this.holdAll(content);
  }

  /** A spent entry has nothing to cancel. The usual close makes an error, whose stack costs as much as a small inflate. */
  override close(reason?: unknown): Promise<void> {
    if (this.#hasLimits || !this.#source.isSpent || this.buffer.size > 0) return super.close(reason);
    this.holdAll(undefined);
    return Promise.resolve(this.#source.close());
  }
}
