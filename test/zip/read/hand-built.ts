// Builds archives byte by byte, so that each field can be odd or wrong.
import { deflateRawSync, gzipSync } from 'node:zlib';
import { FileHandle } from 'millrace/fs';
import { openZip } from 'millrace/zip';
import { concat } from '../../support/data.js';

export const bytesOf = (data) => (typeof data === 'string' ? new TextEncoder().encode(data) : data);

/** Little-endian numbers, one for each digit of `widths`. */
export function pack(widths: string, ...values: (number | bigint)[]) {
  return Uint8Array.from(
    [...widths].flatMap((width, index) =>
      Array.from({ length: Number(width) }, (_, at) => Number((BigInt(values[index]) >> BigInt(8 * at)) & 255n)),
    ),
  );
}

export const crcOf = (bytes) => gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();
export const field = (id, ...parts) => concat([pack('22', id, concat(parts).length), ...parts]);

export function build(entries, { prefix = '', base = 0, comment = '', zip64 = undefined as unknown, gap = '' } = {}) {
  const [locals, centrals] = [[], []] as Uint8Array[][];
  let offset = base;
  for (const entry of entries) {
    const { method = 0, flags = 0, dosTime = 0x00210000, host = 3, attributes = 0 } = entry;
    const parts = ['name', 'data', 'extra', 'comment', 'descriptor'].map((key) => bytesOf(entry[key] ?? ''));
    const [name, data, extra, remark, descriptor] = parts;
    const stored = entry.stored ?? (method === 8 ? deflateRawSync(data) : data);
    const { crc = crcOf(data), size = data.length, compressedSize = stored.length } = entry;
    const shared = pack('22244442', 20, flags, method, dosTime, crc, compressedSize, size, name.length);
    const local = concat([
      pack('4', 0x04034b50),
      shared,
      pack('2', entry.localExtraLength ?? 0),
      name,
      stored,
      descriptor,
    ]);
    const rest = pack('222244', extra.length, remark.length, 0, 0, attributes, entry.offset ?? offset);
    centrals.push(concat([pack('411', 0x02014b50, 20, host), shared, rest, name, extra, remark]));
    locals.push(local);
    offset += local.length;
  }
  const [directory, count] = [concat(centrals), entries.length];
  const end = [bytesOf(gap)];
  if (zip64 === undefined) {
    end.push(pack('4222244', 0x06054b50, 0, 0, count, count, directory.length, offset));
  } else {
    const extensible = bytesOf(zip64);
    end.push(
      pack('4822448888', 0x06064b50, 44 + extensible.length, 45, 45, 0, 0, count, count, directory.length, offset),
    );
    end.push(extensible, pack('4484', 0x07064b50, 0, offset + directory.length, 1));
    end.push(pack('4222244', 0x06054b50, -1, -1, -1, -1, -1, -1));
  }
  return concat([bytesOf(prefix), ...locals, directory, ...end, pack('2', bytesOf(comment).length), bytesOf(comment)]);
}

/** The text of each file, by path. */
export async function textsOf(archive, options?) {
  const zip = await openZip(archive, options);
  const texts = {};
  for await (const path of zip.listRecursively('.')) {
    if ((await zip.metadata(path)).isRegularFile)
      texts[String(path)] = await zip.read(path, (source) => source.readUtf8());
  }
  return texts;
}

/** A file of `size` bytes that is zero but for `pieces`, each an offset and bytes. It records the length of each read. */
export class SparseHandle extends FileHandle {
  reads: number[] = [];
  failure: unknown;
  pieces;
  length;

  constructor(size, pieces) {
    super({ readWrite: false });
    [this.length, this.pieces] = [size, pieces];
  }

  protected protectedRead(fileOffset, byteCount) {
    if (this.failure) throw this.failure;
    const bytes = new Uint8Array(Math.max(0, Math.min(byteCount, this.length - fileOffset)));
    for (const [offset, piece] of this.pieces) {
      const [from, to] = [Math.max(offset, fileOffset), Math.min(offset + piece.length, fileOffset + bytes.length)];
      if (from < to) bytes.set(piece.subarray(from - offset, to - offset), from - fileOffset);
    }
    this.reads.push(bytes.length);
    return bytes;
  }

  protected protectedSize() {
    return this.length;
  }

  protected protectedClose() {}
}
