import { describe } from '../../arguments.js';
import type { Path } from '../../fs/path.js';
import {
  AES_FIELD_SIZE,
  DOS_DIRECTORY,
  EXTRA_AES,
  EXTRA_UNICODE_COMMENT,
  EXTRA_UNICODE_PATH,
  EXTRA_ZIP64,
} from '../format.js';
import { FLAG_ENCRYPTED, FLAG_UTF8, HOST_DARWIN, HOST_UNIX, MAX_UINT32, METHOD_AES } from '../format.js';
import { TYPE_DIRECTORY, TYPE_MASK, TYPE_SYMLINK } from '../format.js';
import { damaged, findField, findFields, uint16, uint32, uint64 } from './fields.js';
import { decodeZipText } from './text.js';
import { ACCESSED, CREATED, MODIFIED, readTime } from './times.js';

/** One record of an archive's central directory. Most properties are getters, so a spread does not copy them. */
export interface ZipEntryInfo {
  /** The name as it was decoded. It may hold `..`, `\` or anything else: use `path` to place a file. */
  readonly name: string;
  /** Where the entry shows in the file system. Null if a later entry of the same name hides it. */
  readonly path: Path | null;
  readonly isDirectory: boolean;
  readonly isSymlink: boolean;
  readonly isEncrypted: boolean;
  /** The number of the compression method: 0 for stored, 8 for deflate, 9 for Deflate64. */
  readonly method: number;
  /** The CRC-32 of the content. An AES entry may have 0 in its place. */
  readonly crc32: number;
  /** The size of the content, in bytes. */
  readonly size: number;
  /** The size in the archive, in bytes. */
  readonly compressedSize: number;
  /** Empty if there is none. */
  readonly comment: string;
  /** The Unix permission bits, such as `0o644`. */
  readonly mode: number | null;
  readonly lastModifiedAtMillis: number | null;
  readonly lastAccessedAtMillis: number | null;
  readonly createdAtMillis: number | null;
}

/** What the entries of one archive share. */
export interface Records {
  /** The central directory. */
  readonly bytes: Uint8Array;
  readonly encoding: string | undefined;
  pathOf(entry: Entry): Path | null;
}

/** The size of a central header before its name (APPNOTE 4.3.12). */
export const CENTRAL_HEADER_SIZE = 46;

/** By this attribute, 7-Zip says that the upper half is a Unix mode whatever the host. */
const HAS_UNIX_MODE = 0x8000;
/** No system has a longer link, so a larger entry is a file. */
const MAXIMUM_LINK_SIZE = 4096;

/** A view of a central header. All that a listing does not need is parsed when it is asked for. */
export class Entry implements ZipEntryInfo {
  readonly name: string;
  readonly size: number;
  readonly compressedSize: number;
  readonly #records: Records;
  readonly #at: number;
  #headerOffset: number;
  #endOffset = 0;

  /** `asciiName` is the name, if its bytes are all ASCII. */
  constructor(records: Records, at: number, asciiName: string | undefined) {
    const { bytes, encoding } = records;
    this.#records = records;
    this.#at = at;
    this.name =
      asciiName !== undefined && !this.#field(EXTRA_UNICODE_PATH) && encoding === undefined
        ? asciiName
        : this.#decode(at + CENTRAL_HEADER_SIZE, uint16(bytes, at + 28), EXTRA_UNICODE_PATH);
    this.size = uint32(bytes, at + 24);
    this.compressedSize = uint32(bytes, at + 20);
    this.#headerOffset = uint32(bytes, at + 42);
    if (Math.max(this.size, this.compressedSize, this.#headerOffset) < MAX_UINT32) return;
    // Without the field, the maximum stands for itself.
    const zip64 = this.#field(EXTRA_ZIP64);
    if (zip64) {
      [this.size, this.compressedSize, this.#headerOffset] = this.#widen(zip64);
    }
  }

  /** Whether `value` is an entry of the archive that has these records. */
  static isOf(records: Records, value: unknown): value is Entry {
    return value instanceof Entry && value.#records === records;
  }

  get path(): Path | null {
    return this.#records.pathOf(this);
  }

  get isDirectory(): boolean {
    const last = this.name[this.name.length - 1];
    if (last === '/' || last === '\\') return true;
    // An attribute alone must not hide content.
    if (this.size > 0) return false;
    return (this.#unixMode & TYPE_MASK) === TYPE_DIRECTORY || (this.#uint16(38) & DOS_DIRECTORY) !== 0;
  }

  get isSymlink(): boolean {
    const isMarked = (this.#unixMode & TYPE_MASK) === TYPE_SYMLINK;
    return isMarked && this.size > 0 && this.size <= MAXIMUM_LINK_SIZE && !this.isDirectory;
  }

  get isEncrypted(): boolean {
    return (this.flags & FLAG_ENCRYPTED) !== 0;
  }

  get method(): number {
    const { aesField } = this;
    return aesField ? uint16(aesField, 5) : this.#uint16(10);
  }

  get crc32(): number {
    return uint32(this.#records.bytes, this.#at + 16);
  }

  get comment(): string {
    const length = this.#uint16(32);
    return length === 0 ? '' : this.#decode(this.#extraEnd, length, EXTRA_UNICODE_COMMENT);
  }

  get mode(): number | null {
    return this.#unixMode === 0 ? null : this.#unixMode & ~TYPE_MASK;
  }

  get lastModifiedAtMillis(): number | null {
    return this.#time(MODIFIED);
  }

  get lastAccessedAtMillis(): number | null {
    return this.#time(ACCESSED);
  }

  get createdAtMillis(): number | null {
    return this.#time(CREATED);
  }

  get flags(): number {
    return this.#uint16(8);
  }

  get isUtf8(): boolean {
    return (this.flags & FLAG_UTF8) !== 0;
  }

  get dosTime(): number {
    return uint32(this.#records.bytes, this.#at + 12);
  }

  /** WinZip's field: a version, "AE", a strength, and the real method. */
  get aesField(): Uint8Array | undefined {
    const field = this.#uint16(10) === METHOD_AES && this.isEncrypted ? this.#field(EXTRA_AES) : undefined;
    return field && field.length >= AES_FIELD_SIZE ? field : undefined;
  }

  /** Where the local header starts. */
  get headerOffset(): number {
    return this.#headerOffset;
  }

  set headerOffset(offset: number) {
    this.#headerOffset = offset;
  }

  /** Where the next entry, or the directory, starts. */
  get endOffset(): number {
    return this.#endOffset;
  }

  set endOffset(offset: number) {
    this.#endOffset = offset;
  }

  get #unixMode(): number {
    const host = this.#uint16(4) >> 8;
    return host === HOST_UNIX || host === HOST_DARWIN || this.#uint16(38) & HAS_UNIX_MODE ? this.#uint16(40) : 0;
  }

  get #extraStart(): number {
    return this.#at + CENTRAL_HEADER_SIZE + this.#uint16(28);
  }

  get #extraEnd(): number {
    return this.#extraStart + this.#uint16(30);
  }

  #uint16(offset: number): number {
    return uint16(this.#records.bytes, this.#at + offset);
  }

  #field(id: number): Uint8Array | undefined {
    if (this.#uint16(30) === 0) return undefined;
    return findField(this.#records.bytes, this.#extraStart, this.#extraEnd, id);
  }

  #time(which: number): number | null {
    return readTime(which, this.dosTime, this.#records.bytes.subarray(this.#extraStart, this.#extraEnd));
  }

  #decode(from: number, length: number, unicodeFieldId: number): string {
    const { bytes, encoding } = this.#records;
    const unicodeFields = findFields(bytes, this.#extraStart, this.#extraEnd, unicodeFieldId);
    return decodeZipText(bytes.subarray(from, from + length), encoding, this.isUtf8, unicodeFields);
  }

  /** The field should hold only the values that overflowed (APPNOTE 4.5.3), but some writers put in all three. */
  #widen(field: Uint8Array): number[] {
    const values = [this.size, this.compressedSize, this.#headerOffset];
    const hasAll =
      field.length >= 24 && values.every((value, index) => value === MAX_UINT32 || value === uint64(field, 8 * index));
    let at = 0;
    return values.map((value) => {
      if (value === MAX_UINT32 || hasAll) at += 8;
      if (value !== MAX_UINT32) return value;
      const wide = at <= field.length ? uint64(field, at - 8) : NaN;
      if (!Number.isSafeInteger(wide)) throw damaged(`${describe(this.name)} has a broken Zip64 field`);
      return wide;
    });
  }
}
