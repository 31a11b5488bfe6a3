// Finds the central directory from the records that end an archive (APPNOTE 4.3.14 to 4.3.16).
import { CorruptError, UnsupportedError } from '../../errors.js';
import { CENTRAL_HEADER, DATA_DESCRIPTOR, END_RECORD, LOCAL_HEADER, MAX_UINT16, MAX_UINT32 } from '../format.js';
import { LOCAL_HEADER_SIZE, ZIP64_END_LOCATOR, ZIP64_END_RECORD } from '../format.js';
import type { ArchiveBytes } from './archive-bytes.js';
import { damaged, uint16, uint32, uint64 } from './fields.js';

const END_RECORD_SIZE = 22;
const LOCATOR_SIZE = 20;
const ZIP64_RECORD_SIZE = 56;
/** How much of the end is searched: first enough for any comment, and then for trailing bytes. */
const TAIL_SIZES = [66 * 1024, 4 * 1024 * 1024];
/** How far before a record to look for one that leads up to it. */
const LOOK_BACK_SIZE = 66 * 1024;
/** Each false signature may cost a read, so a file that is full of them is given up on. */
const READ_LIMIT = 64;

/** Where the central directory is, and what the end record says of it. */
export interface DirectoryPlace {
  readonly start: number;
  readonly size: number;
  /** It may have wrapped at 16 bits, or stopped at their maximum. */
  readonly entryCount: number;
  /** What to add to each stated offset: the length of a prefix that the offsets do not count. */
  readonly shift: number;
  /** Whether offsets have wrapped at 32 bits, as macOS writes them. */
  readonly hasWrappedOffsets: boolean;
  readonly comment: Uint8Array;
}

class EndSearch {
  readonly #archive: ArchiveBytes;
  #tail: Uint8Array = new Uint8Array(0);
  #tailStart: number;
  #firstSignature: number | undefined;
  #readCount = 0;
  #sawEndRecord = false;

  constructor(archive: ArchiveBytes) {
    this.#archive = archive;
    this.#tailStart = archive.size;
  }

  async find(): Promise<DirectoryPlace> {
    const { size } = this.#archive;
    for (const tailSize of TAIL_SIZES) {
      if (this.#tailStart === 0) break;
      this.#tailStart = Math.max(0, size - tailSize);
      this.#tail = await this.#archive.readOnce(this.#tailStart, size - this.#tailStart);
      const found = await this.#searchTail();
      if (found === 'split') throw splitArchive();
      if (found) return found;
    }
    if (this.#sawEndRecord) throw damaged('its central directory is not where its end record says');
    const signature = await this.#readFirstSignature();
    if (signature === DATA_DESCRIPTOR) throw splitArchive();
    if (signature === LOCAL_HEADER || signature === END_RECORD) {
      throw new CorruptError('The zip is truncated: it starts as a zip, but its end record is missing');
    }
    throw new CorruptError(`The file is not a zip: ${size === 0 ? 'it is empty' : 'it has no end record'}`);
  }

  /** The last end record that holds up wins, unless it lies in the comment of another. */
  async #searchTail(): Promise<DirectoryPlace | 'split' | undefined> {
    const tail = this.#tail;
    let best: DirectoryPlace | 'split' | undefined;
    let bestAt = 0;
    for (let at = tail.length - END_RECORD_SIZE; at >= 0 && this.#readCount < READ_LIMIT; at--) {
      if (tail[at] !== (END_RECORD & 0xff) || uint32(tail, at) !== END_RECORD) continue;
      const end = at + END_RECORD_SIZE + uint16(tail, at + 20);
      if (best && (end < bestAt + END_RECORD_SIZE || end > tail.length)) continue;
      const found = await this.#examine(at, end);
      if (found) [best, bestAt] = [found, at];
    }
    return best;
  }

  async #examine(at: number, end: number): Promise<DirectoryPlace | 'split' | undefined> {
    const tail = this.#tail;
    const endsFile = end === tail.length;
    const zip64 = await this.#findZip64Record(this.#tailStart + at);
    const record = zip64?.record;
    const directoryEnd = zip64?.position ?? this.#tailStart + at;
    const disk = record ? uint32(record, 16) : uint16(tail, at + 4);
    const directoryDisk = record ? uint32(record, 20) : uint16(tail, at + 6);
    const entryCount = record ? uint64(record, 32) : uint16(tail, at + 10);
    const size = record ? uint64(record, 40) : uint32(tail, at + 12);
    const offset = record ? uint64(record, 48) : uint32(tail, at + 16);

    if (disk !== 0 && disk !== MAX_UINT16) {
      // Some writers number their only disk 1.
      const isWhole = disk === 1 && offset + size === directoryEnd && (await this.#startsWithEntry());
      if (!isWhole) return endsFile && directoryDisk <= disk ? 'split' : undefined;
    }

    let start = directoryEnd - size;
    if (size === 0) {
      const isEmpty = entryCount === 0 && (endsFile || start === 0) && !(await this.#startsWithEntry());
      if (!isEmpty) return this.#reject(endsFile);
    } else if (start < 0 || (await this.#signatureAt(start)) !== CENTRAL_HEADER) {
      // Something may stand between the directory and the end record.
      if (offset >= start || (await this.#signatureAt(offset)) !== CENTRAL_HEADER) return this.#reject(endsFile);
      start = offset;
    }

    const gap = offset === MAX_UINT32 && !record ? 0 : start - offset;
    const hasWrappedOffsets = !record && gap > 0 && gap % 2 ** 32 === 0 && (await this.#startsWithEntry());
    const shift = hasWrappedOffsets ? 0 : gap;
    if (shift >= LOCAL_HEADER_SIZE && (await this.#isNested(shift, endsFile))) return undefined;
    return { start, size, entryCount, shift, hasWrappedOffsets, comment: tail.subarray(at + END_RECORD_SIZE, end) };
  }

  /** Whether the zip at `position` is an entry of another, for which it must not pass when that one is cut short. */
  async #isNested(position: number, endsFile: boolean): Promise<boolean> {
    const signature = await this.#readFirstSignature();
    if (!endsFile && (signature === LOCAL_HEADER || signature === DATA_DESCRIPTOR)) return true;
    return this.#followsLocalHeader(position);
  }

  #reject(endsFile: boolean): undefined {
    this.#sawEndRecord ||= endsFile;
    return undefined;
  }

  async #findZip64Record(endPosition: number): Promise<{ record: Uint8Array; position: number } | undefined> {
    const locator = endPosition - LOCATOR_SIZE;
    if (locator < ZIP64_RECORD_SIZE || (await this.#signatureAt(locator)) !== ZIP64_END_LOCATOR) return undefined;
    // A prefix makes the stated offset wrong, so first look for the record that ends at the locator.
    const from = Math.max(Math.min(this.#tailStart, locator - ZIP64_RECORD_SIZE), locator - LOOK_BACK_SIZE);
    const before = await this.#read(from, locator - from);
    const last = before.length - ZIP64_RECORD_SIZE;
    for (let at = last; at >= 0; at--) {
      if (uint32(before, at) !== ZIP64_END_RECORD) continue;
      if (at === last || at + 12 + uint64(before, at + 4) === before.length) {
        return { record: before.subarray(at), position: from + at };
      }
    }
    const position = uint64(await this.#read(locator, LOCATOR_SIZE), 8);
    if (position + ZIP64_RECORD_SIZE > locator) return undefined;
    const record = await this.#read(position, ZIP64_RECORD_SIZE);
    return uint32(record, 0) === ZIP64_END_RECORD ? { record, position } : undefined;
  }

  /** Whether an entry's data starts at `position`. */
  async #followsLocalHeader(position: number): Promise<boolean> {
    const from = Math.max(0, position - LOOK_BACK_SIZE);
    const before = await this.#read(from, position - from);
    for (let at = before.length - LOCAL_HEADER_SIZE; at >= 0; at--) {
      if (uint32(before, at) !== LOCAL_HEADER) continue;
      return at + LOCAL_HEADER_SIZE + uint16(before, at + 26) + uint16(before, at + 28) === before.length;
    }
    return false;
  }

  async #startsWithEntry(): Promise<boolean> {
    return (await this.#readFirstSignature()) === LOCAL_HEADER;
  }

  async #readFirstSignature(): Promise<number> {
    return (this.#firstSignature ??= this.#archive.size < 4 ? 0 : await this.#signatureAt(0));
  }

  async #signatureAt(position: number): Promise<number> {
    return uint32(await this.#read(position, 4), 0);
  }

  async #read(position: number, byteCount: number): Promise<Uint8Array> {
    const at = position - this.#tailStart;
    if (at < 0 || byteCount > ZIP64_RECORD_SIZE) this.#readCount++;
    return at >= 0 ? this.#tail.subarray(at, at + byteCount) : this.#archive.readOnce(position, byteCount);
  }
}

function splitArchive(): UnsupportedError {
  return new UnsupportedError('The file is one part of a split zip, which is not supported: join the parts first');
}

/** Finds the central directory, or says why the file is no zip that can be read. */
export function findDirectory(archive: ArchiveBytes): Promise<DirectoryPlace> {
  return new EndSearch(archive).find();
}
