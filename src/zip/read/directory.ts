import { describe } from '../../arguments.js';
import { LimitError } from '../../errors.js';
import type { Path } from '../../fs/path.js';
import type { Cancellation } from '../../io/cancellation.js';
import { pace } from '../../io/pacer.js';
import { CENTRAL_HEADER, LOCAL_HEADER_SIZE, MAX_UINT16 } from '../format.js';
import type { ArchiveBytes } from './archive-bytes.js';
import { type DirectoryPlace, findDirectory } from './end-record.js';
import { CENTRAL_HEADER_SIZE, Entry, type Records } from './entry.js';
import { damaged, uint16, uint32 } from './fields.js';
import { decodeZipText } from './text.js';
import { checkDepth, tooManyEntries, Tree } from './tree.js';

const MAXIMUM_DIRECTORY_SIZE = 1024 * 1024 * 1024;
/** How many bytes of records are parsed in one step. */
const BATCH_SIZE = 256 * 1024;

/** The options of `openZip` that bear on the directory, checked. */
export interface DirectorySettings {
  readonly encoding: string | undefined;
  readonly maxEntryCount: number;
  readonly maxDepth: number;
}

/** An archive's central directory. */
export class Directory implements Records {
  readonly bytes: Uint8Array;
  readonly encoding: string | undefined;
  readonly comment: string;
  readonly entries: Entry[] = [];
  readonly #settings: DirectorySettings;
  #tree: Tree | undefined;
  #nameByteCount = 0;

  private constructor(bytes: Uint8Array, comment: Uint8Array, settings: DirectorySettings) {
    this.bytes = bytes;
    this.encoding = settings.encoding;
    this.comment = decodeZipText(comment, settings.encoding);
    this.#settings = settings;
  }

  /** Reads and checks the directory. */
  static async read(archive: ArchiveBytes, settings: DirectorySettings, job: Cancellation): Promise<Directory> {
    const place = await job.race(findDirectory(archive));
    const { size, entryCount } = place;
    if (entryCount !== MAX_UINT16) {
      if (entryCount * CENTRAL_HEADER_SIZE > size)
        throw damaged(`its directory is too small for ${entryCount} entries`);
      if (entryCount > settings.maxEntryCount) throw tooManyEntries(settings.maxEntryCount);
    }
    if (size > MAXIMUM_DIRECTORY_SIZE) throw new LimitError(`The zip's directory has ${size} bytes, more than 1 GiB`);
    const bytes = size === 0 ? new Uint8Array(0) : await job.race(archive.readOnce(place.start, size));
    const directory = new Directory(bytes, place.comment, settings);

    // The count may have wrapped, so the walk goes by the size.
    const names = new Uint8Array(Math.min(size, BATCH_SIZE + MAX_UINT16));
    let at = 0;
    while (hasRecordAt(bytes, at)) {
      if (at > 0) await job.race(pace());
      at = directory.#parseBatch(at, names);
    }
    const { length } = directory.entries;
    // A signature or padding may follow the last record, but then the count must show that none was lost.
    const isCountRight = length === entryCount || length % (MAX_UINT16 + 1) === entryCount;
    const isAllWalked = at === size && (length > entryCount || entryCount === MAX_UINT16);
    if (!isCountRight && !isAllWalked)
      throw damaged(`its directory breaks off after ${length} of ${entryCount} entries`);
    placeEntries(directory.entries, place);
    // Each directory that is made up takes two bytes of a name. If they could pass the limit, that must show now.
    const { maxEntryCount } = settings;
    if (directory.#nameByteCount / 2 > maxEntryCount && countParts(directory.entries) > maxEntryCount) {
      void directory.tree;
    }
    return directory;
  }

  /** The entries by path. It is built at first use, since a list of the entries does not need it. */
  get tree(): Tree {
    return (this.#tree ??= new Tree(this.entries, this.#settings.maxEntryCount));
  }

  pathOf(entry: Entry): Path | null {
    return this.tree.pathOf(entry);
  }

  /** Parses records from `start`, and gives where it stopped. One decoding serves all their ASCII names. */
  #parseBatch(start: number, names: Uint8Array): number {
    const { bytes, entries } = this;
    const { maxDepth, maxEntryCount } = this.#settings;
    const areAscii: boolean[] = [];
    let nameEnd = 0;
    for (let at = start; at < start + BATCH_SIZE && hasRecordAt(bytes, at); at = recordEnd(bytes, at)) {
      if (recordEnd(bytes, at) > bytes.length) throw damaged('a record runs past the end of its directory');
      let allBits = 0;
      for (let from = at + CENTRAL_HEADER_SIZE, to = from + uint16(bytes, at + 28); from < to; from++) {
        allBits |= bytes[from];
        names[nameEnd++] = bytes[from] & 0x7f;
      }
      areAscii.push(allBits < 0x80);
    }
    if (entries.length + areAscii.length > maxEntryCount) throw tooManyEntries(maxEntryCount);
    this.#nameByteCount += nameEnd;

    const text = new TextDecoder().decode(names.subarray(0, nameEnd));
    let at = start;
    for (let index = 0, from = 0; index < areAscii.length; index++, at = recordEnd(bytes, at)) {
      const to = from + uint16(bytes, at + 28);
      const entry = new Entry(this, at, areAscii[index] ? text.slice(from, to) : undefined);
      checkDepth(entry.name, maxDepth);
      entries.push(entry);
      from = to;
    }
    return at;
  }
}

/** No fewer than the directories that `entries` make. */
function countParts(entries: Entry[]): number {
  let count = entries.length;
  for (const { name } of entries) {
    for (const separator of '/\\') for (let at = 0; (at = name.indexOf(separator, at) + 1) > 0;) count++;
  }
  return count;
}

function hasRecordAt(bytes: Uint8Array, at: number): boolean {
  return at + CENTRAL_HEADER_SIZE <= bytes.length && uint32(bytes, at) === CENTRAL_HEADER;
}

function recordEnd(bytes: Uint8Array, at: number): number {
  return at + CENTRAL_HEADER_SIZE + uint16(bytes, at + 28) + uint16(bytes, at + 30) + uint16(bytes, at + 32);
}

/** Gives each entry a range of the file that is its own. Entries that share bytes are how a small zip claims petabytes. */
function placeEntries(entries: Entry[], { start, shift, hasWrappedOffsets }: DirectoryPlace): void {
  let isInOrder = true;
  let previousEnd = 0;
  for (const entry of entries) {
    let offset = entry.headerOffset + shift;
    if (hasWrappedOffsets && offset < previousEnd) offset += 2 ** 32 * Math.ceil((previousEnd - offset) / 2 ** 32);
    if (offset < 0) throw damaged(`${describe(entry.name)} lies before the start of the file`);
    entry.headerOffset = offset;
    isInOrder &&= offset >= previousEnd;
    previousEnd = offset + entry.compressedSize;
  }
  const ordered = isInOrder ? entries : [...entries].sort((a, b) => a.headerOffset - b.headerOffset);
  for (let index = 0; index < ordered.length; index++) {
    const entry = ordered[index];
    const next = index + 1 < ordered.length ? ordered[index + 1] : undefined;
    entry.endOffset = Math.min(next ? next.headerOffset : start, start);
    if (entry.headerOffset + LOCAL_HEADER_SIZE + entry.compressedSize > entry.endOffset) {
      throw damaged(`${describe(entry.name)} overlaps ${next ? describe(next.name) : 'the central directory'}`);
    }
  }
}
