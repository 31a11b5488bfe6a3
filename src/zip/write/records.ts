// The records of a zip file. Section numbers are those of PKWARE's APPNOTE.TXT.
import { Buffer } from '../../buffer/buffer.js';
import { utf8Size } from '../../buffer/utf8.js';
import * as format from '../format.js';
import { AES_FIELD_SIZE, MAX_UINT16, MAX_UINT32 } from '../format.js';
import { dosTime, type Times, writeTimeFields } from './times.js';

const VERSION_DEFLATE = 20;
const VERSION_ZIP64 = 45;
const VERSION_AES = 51;
// 6.3 is the version that brought UTF-8 names.
const VERSION_MADE_BY = (format.HOST_UNIX << 8) | 63;
const ZIP64_END_RECORD_REST = 44;
// The version AE-2, then the vendor "AE".
const AES_VERSION_AND_VENDOR = 0x4541_0002;
const AES_STRENGTH_256 = 3;

/** All that the headers say about one entry. */
export interface EntryRecord {
  readonly name: string;
  readonly comment: string;
  readonly times: Times;
  /** The Unix mode, with its file type. */
  readonly mode: number;
  method: number;
  /** How many bytes encryption adds to the data. Zero for a plain entry. */
  readonly aesOverhead: number;
  /** Whether the CRC and the sizes follow the data, because they were not known before it. */
  hasDescriptor: boolean;
  /** Whether the local header has a Zip64 field. */
  hasLocalZip64: boolean;
  crc: number;
  size: number;
  compressedSize: number;
  /** Where the local header starts. */
  offset: number;
}

// Extra fields are gathered here, since their length comes first. It is empty between calls.
const extra = /* @__PURE__ */ new Buffer();

function writeUint64(output: Buffer, value: number): void {
  output.writeIntLe(value).writeIntLe(Math.floor(value / 2 ** 32));
}

function writeZip64Field(values: number[]): void {
  extra.writeShortLe(format.EXTRA_ZIP64).writeShortLe(8 * values.length);
  for (const value of values) writeUint64(extra, value);
}

/** AE-2 records no CRC, which would give a short file's content away. */
function recordedCrc(entry: EntryRecord): number {
  return entry.aesOverhead ? 0 : entry.crc;
}

/** The fields that the local and the central header share, from the version needed to the length of the extra fields. */
function writeSharedFields(output: Buffer, entry: EntryRecord, isZip64: boolean, crcAndSizes: number[]): void {
  const nameSize = utf8Size(entry.name);
  const isAscii = nameSize === entry.name.length && utf8Size(entry.comment) === entry.comment.length;
  let { method } = entry;
  let version = isZip64 ? VERSION_ZIP64 : VERSION_DEFLATE;
  let flags = (entry.hasDescriptor ? format.FLAG_DESCRIPTOR : 0) | (isAscii ? 0 : format.FLAG_UTF8);
  if (entry.aesOverhead) {
    // The real method moves to WinZip's extra field (appendix E).
    extra.writeShortLe(format.EXTRA_AES).writeShortLe(AES_FIELD_SIZE).writeIntLe(AES_VERSION_AND_VENDOR);
    extra.writeByte(AES_STRENGTH_256).writeShortLe(method);
    method = format.METHOD_AES;
    version = VERSION_AES;
    flags |= format.FLAG_ENCRYPTED;
  }
  output.writeShortLe(version).writeShortLe(flags).writeShortLe(method).writeIntLe(dosTime(entry.times[0]));
  for (const value of crcAndSizes) output.writeIntLe(value);
  output.writeShortLe(nameSize).writeShortLe(extra.size);
}

/** Appends the local file header (4.3.7). */
export function writeLocalHeader(output: Buffer, entry: EntryRecord): void {
  const [crc, compressedSize, size] = entry.hasDescriptor
    ? [0, 0, 0]
    : [recordedCrc(entry), entry.compressedSize, entry.size];
  if (entry.hasLocalZip64) writeZip64Field([size, compressedSize]);
  writeTimeFields(extra, entry.times, false);
  output.writeIntLe(format.LOCAL_HEADER);
  const crcAndSizes = entry.hasLocalZip64 ? [crc, MAX_UINT32, MAX_UINT32] : [crc, compressedSize, size];
  writeSharedFields(output, entry, entry.hasLocalZip64 || entry.offset >= MAX_UINT32, crcAndSizes);
  output.writeUtf8(entry.name).write(extra);
}

/** Appends the data descriptor (4.3.9). It is wide if the local header said so, or if the sizes turned out to need it. */
export function writeDescriptor(output: Buffer, entry: EntryRecord): void {
  output.writeIntLe(format.DATA_DESCRIPTOR).writeIntLe(recordedCrc(entry));
  const sizes = [entry.compressedSize, entry.size];
  // A descriptor has no Zip64 marker, so 0xFFFFFFFF itself still fits a narrow one. Java reads it so.
  const isWide = entry.hasLocalZip64 || Math.max(...sizes) > MAX_UINT32;
  for (const size of sizes) {
    if (isWide) writeUint64(output, size);
    else output.writeIntLe(size);
  }
}

/** Appends the entry's header in the central directory (4.3.12). Past 65,535 bytes (4.4.10), a recent Java refuses it. */
export function writeCentralHeader(output: Buffer, entry: EntryRecord): void {
  const { compressedSize, size, offset, mode, comment } = entry;
  const wideValues = [size, compressedSize, offset].filter((value) => value >= MAX_UINT32);
  if (wideValues.length > 0) writeZip64Field(wideValues);
  writeTimeFields(extra, entry.times, true);
  output.writeIntLe(format.CENTRAL_HEADER).writeShortLe(VERSION_MADE_BY);
  const crcAndSizes = [recordedCrc(entry), Math.min(compressedSize, MAX_UINT32), Math.min(size, MAX_UINT32)];
  writeSharedFields(output, entry, entry.hasLocalZip64 || wideValues.length > 0, crcAndSizes);
  // The disk number and the internal attributes are zero.
  output.writeShortLe(utf8Size(comment)).writeIntLe(0);
  output.writeIntLe((mode << 16) | ((mode & format.TYPE_MASK) === format.TYPE_DIRECTORY ? format.DOS_DIRECTORY : 0));
  output.writeIntLe(Math.min(offset, MAX_UINT32));
  output.writeUtf8(entry.name).write(extra).writeUtf8(comment);
}

/** Where the central directory lies, and how many entries it has. */
export interface DirectorySummary {
  entryCount: number;
  offset: number;
  size: number;
}

/** Appends the records that end the archive (4.3.14 to 4.3.16). Every disk number is zero. */
export function writeEndRecords(output: Buffer, { entryCount, offset, size }: DirectorySummary, comment: string): void {
  if (entryCount >= MAX_UINT16 || offset >= MAX_UINT32 || size >= MAX_UINT32) {
    writeUint64(output.writeIntLe(format.ZIP64_END_RECORD), ZIP64_END_RECORD_REST);
    output.writeShortLe(VERSION_MADE_BY).writeShortLe(VERSION_ZIP64);
    for (const value of [0, entryCount, entryCount, size, offset]) writeUint64(output, value);
    writeUint64(output.writeIntLe(format.ZIP64_END_LOCATOR).writeIntLe(0), offset + size);
    const diskCount = 1;
    output.writeIntLe(diskCount);
  }
  const shortCount = Math.min(entryCount, MAX_UINT16);
  output.writeIntLe(format.END_RECORD).writeIntLe(0).writeShortLe(shortCount).writeShortLe(shortCount);
  output.writeIntLe(Math.min(size, MAX_UINT32)).writeIntLe(Math.min(offset, MAX_UINT32));
  output.writeShortLe(utf8Size(comment)).writeUtf8(comment);
}
