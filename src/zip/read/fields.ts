// The fields of zip records, read in place. A DataView for each record would cost more than the reading.
import { CorruptError } from '../../errors.js';

/** The little-endian 16 bits at `at`. */
export function uint16(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}

/** The little-endian 32 bits at `at`. */
export function uint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

/** The little-endian 64 bits at `at`, rounded above 2⁵³. */
export function uint64(bytes: Uint8Array, at: number): number {
  return uint32(bytes, at) + uint32(bytes, at + 4) * 2 ** 32;
}

/** The data of the field `id` in a list of extra fields (APPNOTE 4.5.1). Padding or a broken field ends the list. */
export function findField(bytes: Uint8Array, from: number, to: number, id: number): Uint8Array | undefined {
  while (from + 4 <= to) {
    const end = from + 4 + uint16(bytes, from + 2);
    if (uint16(bytes, from) === id) return bytes.subarray(from + 4, Math.min(end, to));
    from = end;
  }
  return undefined;
}

/** The data of every field `id` in such a list. */
export function findFields(bytes: Uint8Array, from: number, to: number, id: number): Uint8Array[] {
  const fields: Uint8Array[] = [];
  for (let field; (field = findField(bytes, from, to, id)); from = field.byteOffset - bytes.byteOffset + field.length) {
    fields.push(field);
  }
  return fields;
}

/** The error for an archive whose structure is broken. */
export function damaged(why: string): CorruptError {
  return new CorruptError(`The zip is damaged: ${why}`);
}
