import type { Buffer } from '../../buffer/buffer.js';
import { CorruptError } from '../../errors.js';
import { type Checksum, NO_CHECKSUM } from './checksum.js';

/** A parser that yields `false` whenever it needs more input. */
export type Parsing<Result = void> = Generator<false, Result, void>;

/** What a trailer says of the uncompressed bytes. */
export interface Totals {
  readonly checksum: number;
  readonly size: number;
}

/** What a format puts around deflate data. */
export interface Container {
  readonly name: string;
  readonly checksum: Checksum;
  readonly takesDictionary: boolean;
  /** Whether more streams, and zero padding, may follow the first. */
  readonly hasMembers: boolean;
  writeHeader?(output: Buffer, level: number, dictionary: Uint8Array | undefined): void;
  writeTrailer?(output: Buffer, totals: Totals): void;
  /** Consumes and checks a header, and returns the dictionary to inflate with. */
  readHeader?(input: Buffer, dictionary: Uint8Array | undefined): Parsing<Uint8Array | undefined>;
  /** Consumes a trailer, and throws unless it agrees with `totals`. */
  readTrailer?(input: Buffer, totals: Totals): Parsing;
}

/** Deflate data with nothing around it. */
export const RAW: Container = { name: 'deflate', checksum: NO_CHECKSUM, takesDictionary: true, hasMembers: false };

/** Waits until `input` holds `byteCount` bytes. */
export function* need(input: Buffer, byteCount: number): Parsing {
  while (input.size < byteCount) yield false;
}

/** Throws unless the value that a stream records is the one that its bytes give. */
export function checkRecorded(container: Container, field: string, recorded: number, actual: number): void {
  if (recorded === actual) return;
  const values = `is 0x${recorded.toString(16)}, but the bytes give 0x${actual.toString(16)}`;
  throw new CorruptError(`The ${container.name} stream is corrupt: its ${field} ${values}`);
}
