// A strict reader of zip records, written from PKWARE's APPNOTE and sharing no code with the library.
import assert from 'node:assert/strict';
import { crc32, inflateRawSync } from 'node:zlib';

export const STORED = 0;
export const DEFLATED = 8;
const DESCRIPTOR_FLAG = 0x0008;
export const UTF8_FLAG = 0x0800;
const ZIP64_FIELD = 0x0001;
export const TIMESTAMP_FIELD = 0x5455;

/** Reads little-endian fields in order. */
class Fields {
  bytes: Buffer;
  offset: number;

  constructor(bytes: Uint8Array, offset = 0) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.offset = offset;
  }

  take(byteCount: number) {
    assert(this.offset + byteCount <= this.bytes.length, 'a record is cut short');
    return this.bytes.subarray(this.offset, (this.offset += byteCount));
  }

  number(byteCount: number) {
    const field = this.take(byteCount);
    return byteCount === 8 ? Number(field.readBigUInt64LE()) : field.readUIntLE(0, byteCount);
  }

  signature(expected: number) {
    assert.equal(this.number(4).toString(16), expected.toString(16), `the signature at ${this.offset - 4}`);
  }
}

function parseExtraFields(bytes: Uint8Array) {
  const extra = new Map<number, Buffer>();
  for (const fields = new Fields(bytes); fields.offset < bytes.length;) {
    const id = fields.number(2);
    assert(!extra.has(id), 'an extra field stands twice');
    extra.set(id, fields.take(fields.number(2)));
  }
  return extra;
}

/** Replaces each saturated field by its value in the Zip64 field, which must hold no more than those (4.5.3). */
function widen(header, keys: string[]) {
  const wide = new Fields(header.extra.get(ZIP64_FIELD) ?? new Uint8Array());
  const widened = keys.filter((key) => header[key] === 0xffffffff);
  for (const key of widened) header[key] = wide.number(8);
  assert.equal(wide.offset, wide.bytes.length, 'the Zip64 field holds values that nothing points to');
  return { ...header, widened };
}

function parseSharedFields(fields: Fields) {
  const [versionNeeded, flags, method, time, date] = [2, 2, 2, 2, 2].map((width) => fields.number(width));
  const [crc, compressedSize, size] = [4, 4, 4].map((width) => fields.number(width));
  const dosTime = [1980 + (date >> 9), (date >> 5) & 15, date & 31, time >> 11, (time >> 5) & 63, (time & 31) * 2];
  return { versionNeeded, flags, method, dosTime, crc, compressedSize, size };
}

/** The local header at `offset` (4.3.7). */
function parseLocalHeader(bytes: Uint8Array, offset = 0) {
  const fields = new Fields(bytes, offset);
  fields.signature(0x04034b50);
  const shared = parseSharedFields(fields);
  const [nameLength, extraLength] = [fields.number(2), fields.number(2)];
  const name = fields.take(nameLength).toString();
  const extra = parseExtraFields(fields.take(extraLength));
  return widen({ ...shared, name, extra, end: fields.offset }, ['size', 'compressedSize']);
}

/** The signed data descriptor at `offset`, with sizes `width` bytes wide (4.3.9). */
export function parseDescriptor(bytes: Uint8Array, offset: number, width: number) {
  const fields = new Fields(bytes, offset);
  fields.signature(0x08074b50);
  return {
    crc: fields.number(4),
    compressedSize: fields.number(width),
    size: fields.number(width),
    end: fields.offset,
  };
}

/** The central header at `offset` (4.3.12). */
export function parseCentralHeader(bytes: Uint8Array, offset = 0) {
  const fields = new Fields(bytes, offset);
  fields.signature(0x02014b50);
  const madeBy = fields.number(2);
  const shared = parseSharedFields(fields);
  const [nameLength, extraLength, commentLength, disk] = [2, 2, 2, 2, 2].map((width) => fields.number(width));
  assert.equal(disk, 0);
  const [dosAttributes, mode, localOffset] = [2, 2, 4].map((width) => fields.number(width));
  const name = fields.take(nameLength).toString();
  const extra = parseExtraFields(fields.take(extraLength));
  const comment = fields.take(commentLength).toString();
  const header = { ...shared, host: madeBy >> 8, dosAttributes, mode, offset: localOffset, name, extra, comment };
  return widen({ ...header, end: fields.offset }, ['size', 'compressedSize', 'offset']);
}

/** The end records (4.3.14 to 4.3.16). `base` is the position of `bytes` in the archive, if they are only its tail. */
export function parseEnd(bytes: Uint8Array, base = 0) {
  const fields = new Fields(bytes);
  const start = (fields.offset = fields.bytes.lastIndexOf('PK\x05\x06'));
  assert(start >= 0, 'there is no end record');
  fields.signature(0x06054b50);
  const [disks, countHere, count, size, offset] = [4, 2, 2, 4, 4].map((width) => fields.number(width));
  assert.deepEqual([disks, countHere], [0, count]);
  const comment = fields.take(fields.number(2)).toString();
  assert.equal(fields.offset, bytes.length, 'bytes follow the end record');
  if (start < 20 || fields.bytes.readUInt32LE(start - 20) !== 0x07064b50) {
    assert(count < 0xffff && size < 0xffffffff && offset < 0xffffffff, 'a saturated field has no Zip64 record');
    return { count, size, offset, comment, zip64: false, start };
  }

  fields.offset = start - 16;
  const [disk, recordOffset, diskCount] = [4, 8, 4].map((width) => fields.number(width));
  assert.deepEqual([disk, recordOffset - base, diskCount], [0, start - 76, 1]);
  fields.offset = start - 76;
  fields.signature(0x06064b50);
  const [length, , version, wideDisks, wideCountHere] = [8, 2, 2, 8, 8].map((width) => fields.number(width));
  const wide = { count: fields.number(8), size: fields.number(8), offset: fields.number(8) };
  assert.deepEqual([length, version, wideDisks, wideCountHere], [44, 45, 0, wide.count]);
  assert([0xffff, wide.count].includes(count), 'the two counts disagree');
  assert([0xffffffff, wide.size].includes(size) && [0xffffffff, wide.offset].includes(offset));
  return { ...wide, comment, zip64: true, start: start - 76 };
}

function parseEntry(bytes: Uint8Array, central) {
  const local = parseLocalHeader(bytes, central.offset);
  for (const key of ['name', 'flags', 'method', 'dosTime']) assert.deepEqual(local[key], central[key], key);
  const body = bytes.subarray(local.end, local.end + central.compressedSize);
  const bodyEnd = local.end + body.length;
  const width = local.extra.has(ZIP64_FIELD) ? 8 : 4;
  const descriptor = local.flags & DESCRIPTOR_FLAG ? parseDescriptor(bytes, bodyEnd, width) : undefined;
  for (const key of ['crc', 'size', 'compressedSize']) assert.equal((descriptor ?? local)[key], central[key], key);

  let data = new Fields(body).bytes;
  if (central.method !== STORED) {
    assert.equal(central.method, DEFLATED);
    const { buffer, engine } = inflateRawSync(body, { info: true });
    assert.equal(engine.bytesWritten, body.length, 'bytes follow the last deflate block');
    data = buffer;
  }
  assert.deepEqual([data.length, crc32(data)], [central.size, central.crc], `the size and CRC of ${central.name}`);
  return { ...central, local, descriptor, data, end: descriptor?.end ?? bodyEnd };
}

/** Reads a whole archive. Throws unless all records agree with each other and the data, and no byte lies between. */
export function parseZip(bytes: Uint8Array) {
  const end = parseEnd(bytes);
  const entries = [];
  let position = end.offset;
  while (position < end.start) {
    const central = parseCentralHeader(bytes, position);
    assert.equal(central.offset, entries.at(-1)?.end ?? 0, `the offset of ${central.name}`);
    entries.push(parseEntry(bytes, central));
    position = central.end;
  }
  assert.deepEqual(
    [entries.length, entries.at(-1)?.end ?? 0, position, end.offset + end.size],
    [end.count, end.offset, end.start, end.start],
  );
  return { ...end, entries };
}
