// A file's bytes. A stored array is never changed, and is never a view: IndexedDB would store all of its buffer.
import { checkInteger } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { type FileEntry, STORED_CHUNK_SIZE } from './schema.js';
import type { Transaction } from './transaction.js';

/** Content up to this size lies in its entry, so that a small file is one record. */
const MAXIMUM_INLINE_SIZE = 16 * 1024;

const NO_BYTES = new Uint8Array(0);

const indexOf = (fileOffset: number): number => Math.floor(fileOffset / STORED_CHUNK_SIZE);

/** The chunks that hold any byte from `start` up to `end`. */
function indexesOf(start: number, end: number): number[] {
  return Array.from({ length: indexOf(end - 1) - indexOf(start) + 1 }, (_, step) => indexOf(start) + step);
}

async function chunkOf(transaction: Transaction, file: FileEntry, index: number): Promise<Uint8Array> {
  if (file.inline) return index === 0 ? file.inline : NO_BYTES;
  if (index * STORED_CHUNK_SIZE >= file.size) return NO_BYTES;
  return (await transaction.getChunk(file.id, index)) ?? NO_BYTES;
}

function overlay(base: Uint8Array, offset: number, bytes: Uint8Array): Uint8Array {
  if (offset === 0 && bytes.length >= base.length && bytes.length === bytes.buffer.byteLength) return bytes;
  const result = new Uint8Array(Math.max(base.length, offset + bytes.length));
  result.set(base);
  result.set(bytes, offset);
  return result;
}

/** A file with no bytes. */
export function emptyFile(id: string, nowMillis: number): FileEntry {
  return { kind: 'file', id, size: 0, inline: NO_BYTES, createdAtMillis: nowMillis, lastModifiedAtMillis: nowMillis };
}

/** `byteCount` bytes from `start`, or fewer at the end, as a piece for each chunk. Nothing else refers to the pieces. */
export async function readRange(
  transaction: Transaction,
  file: FileEntry,
  start: number,
  byteCount: number,
): Promise<Uint8Array[]> {
  const end = Math.min(file.size, start + byteCount);
  if (end <= start) return [];
  return Promise.all(
    indexesOf(start, end).map(async (index) => {
      const chunkStart = index * STORED_CHUNK_SIZE;
      const [from, to] = [Math.max(start - chunkStart, 0), Math.min(end - chunkStart, STORED_CHUNK_SIZE)];
      const chunk = await chunkOf(transaction, file, index);
      if (transaction.getsCopies && !file.inline && from === 0 && to === chunk.length) return chunk;
      const piece = new Uint8Array(to - from);
      piece.set(chunk.subarray(from, to));
      return piece;
    }),
  );
}

/** Removes `byteCount` bytes from `source`, as pieces that can be stored as chunks with no further copy. */
export function takePieces(source: Buffer, byteCount: number): Uint8Array[] {
  return indexesOf(0, byteCount).map((index) =>
    source.readByteArray(Math.min(STORED_CHUNK_SIZE, byteCount - index * STORED_CHUNK_SIZE)),
  );
}

export function sizeOf(pieces: Uint8Array[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0);
}

/** The pieces as one array, which may be the only piece. */
export function join(pieces: Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0];
  const buffer = new Buffer();
  for (const piece of pieces) buffer.adopt(piece);
  return buffer.readByteArray();
}

/** Writes `bytes`, which it may keep, at `start`. Gives the entry for the caller to store. */
export async function writeRange(
  transaction: Transaction,
  file: FileEntry,
  start: number,
  bytes: Uint8Array,
): Promise<FileEntry> {
  if (bytes.length === 0) return file;
  const end = start + bytes.length;
  checkInteger('The end of the write', end);
  const size = Math.max(file.size, end);
  if (file.inline && end <= MAXIMUM_INLINE_SIZE) return { ...file, size, inline: overlay(file.inline, start, bytes) };
  if (file.inline?.length && indexOf(start) > 0) transaction.putChunk(file.id, 0, file.inline);
  await Promise.all(
    indexesOf(start, end).map(async (index) => {
      const chunkStart = index * STORED_CHUNK_SIZE;
      const from = Math.max(start, chunkStart);
      const part = bytes.subarray(from - start, chunkStart + STORED_CHUNK_SIZE - start);
      const base = part.length === STORED_CHUNK_SIZE ? NO_BYTES : await chunkOf(transaction, file, index);
      transaction.putChunk(file.id, index, overlay(base, from - chunkStart, part));
    }),
  );
  return { ...file, size, inline: null };
}

/** Cuts the content or grows it, which stores nothing. Gives the entry for the caller to store. */
export async function resize(transaction: Transaction, file: FileEntry, size: number): Promise<FileEntry> {
  if (size >= file.size) return { ...file, size };
  if (file.inline) return { ...file, size, inline: file.inline.slice(0, size) };
  transaction.deleteChunks(file.id, Math.ceil(size / STORED_CHUNK_SIZE));
  const keptCount = size % STORED_CHUNK_SIZE;
  const last = keptCount > 0 ? await chunkOf(transaction, file, indexOf(size)) : NO_BYTES;
  if (last.length > keptCount) transaction.putChunk(file.id, indexOf(size), last.slice(0, keptCount));
  return { ...file, size };
}
