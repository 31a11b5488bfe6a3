// Checks what the caller gave, and fills in the defaults.
import { checkInteger, describe, isBytes, wrongType } from '../../arguments.js';
import type { Buffer } from '../../buffer/buffer.js';
import { utf8Size } from '../../buffer/utf8.js';
import type { Awaitable } from '../../closeable.js';
import { checkContent, type Content } from '../../io/content.js';
import { notAnInput } from '../../io/input.js';
import { DEFAULT_LEVEL } from '../codec/codec.js';
import { MAX_UINT16, MAX_UINT32, METHOD_STORED, TYPE_DIRECTORY, TYPE_FILE, TYPE_MASK } from '../format.js';
import type { NameRegistry } from './names.js';
import type { SharedOptions, ZipEntry, ZipOptions } from './options.js';
import type { EntryRecord } from './records.js';

/** Turns the next of an entry's encoded data into what the archive stores, in place, and then calls `write`. */
export type Seal = (encoded: Buffer, isLast: boolean, write: () => Awaitable<unknown>) => Awaitable<unknown>;

/** An entry that has passed every check. */
export interface EntryPlan extends Required<Omit<SharedOptions, 'password'>> {
  /** The name as it was given. */
  readonly name: string;
  readonly record: EntryRecord;
  readonly data: Content | undefined;
  readonly declaredSize: number | undefined;
  readonly password: string | undefined;
  seal: Seal;
  /** The CRC and the size of the content taken in so far. The record gets them when its turn comes. */
  crc: number;
  size: number;
}

const LAST_DATE_MILLIS = 8.64e15;
// AES-256 puts a salt and a password verifier before the data, and an authentication code after it.
const AES_OVERHEAD = 16 + 2 + 10;

const leavePlain: Seal = (_encoded, _isLast, write) => write();

function checkCommon({ compress, level, comment = '', password }: ZipOptions): void {
  // Not `wrongType`, which would put the value in the message.
  if (password !== undefined && typeof password !== 'string') throw new TypeError('password must be a string');
  if (password === '') throw new RangeError('password is empty');
  if (compress !== undefined && compress !== 'auto' && typeof compress !== 'boolean')
    throw wrongType('compress', "a boolean or 'auto'", compress);
  if (level !== undefined) checkInteger('level', level, 0, 9);
  if (typeof comment !== 'string') throw wrongType('comment', 'a string', comment);
  if (utf8Size(comment) > MAX_UINT16) throw new RangeError('comment is longer than 65,535 bytes');
}

/** Throws if the options of an archive are not valid. */
export function checkZipOptions(options: ZipOptions): void {
  checkCommon(options);
  const { codec, comment } = options;
  if (codec !== undefined && !codec?.deflate) throw wrongType('codec', 'a codec that Millrace exports', codec);
  // Readers search backwards for this signature, and would take the comment for the end of the archive.
  if (comment?.includes('PK\x05\x06')) throw new RangeError("comment contains the signature of a zip's end record");
}

function toMillis(name: string, time: Date | number | undefined): number | undefined {
  if (time === undefined) return undefined;
  const millis = typeof time === 'number' ? time : time?.getTime?.();
  if (typeof millis !== 'number') throw wrongType(name, 'a Date or a number', time);
  if (!(Math.abs(millis) <= LAST_DATE_MILLIS)) throw new RangeError(`${name} is not a valid time: ${time}`);
  return millis;
}

/** Checks an entry and claims its name. */
export function planEntry(entry: ZipEntry, options: ZipOptions, names: NameRegistry): EntryPlan {
  if (typeof entry !== 'object' || !entry) throw wrongType('An entry', 'an object with a name', entry);
  const name = names.claim(entry.name);
  try {
    const isDirectory = name.endsWith('/');
    const { data, size, comment = '', mode = isDirectory ? 0o755 : 0o644 } = entry;
    checkCommon(entry);
    checkInteger('mode', mode, 0, MAX_UINT16);
    if (size !== undefined) checkInteger('size', size);
    if (data !== undefined) {
      if (isDirectory) throw new TypeError('a name that ends in "/" is a directory, which cannot have data');
      if (!isBytes(data)) checkContent(data);
    } else if (!isDirectory && 'data' in entry) {
      // Most likely a look-up that missed. An empty file would hide the loss.
      throw notAnInput('data', data);
    }
    const type = isDirectory ? TYPE_DIRECTORY : mode & TYPE_MASK || TYPE_FILE;
    if (!isDirectory && type === TYPE_DIRECTORY) throw new RangeError('mode is that of a directory');
    const password = isDirectory ? undefined : (entry.password ?? options.password);
    return {
      name: entry.name,
      record: {
        name,
        comment,
        times: [
          toMillis('lastModified', entry.lastModified),
          toMillis('lastAccessed', entry.lastAccessed),
          toMillis('created', entry.created),
        ],
        mode: type | (mode & ~TYPE_MASK),
        method: METHOD_STORED,
        aesOverhead: password ? AES_OVERHEAD : 0,
        hasDescriptor: false,
        hasLocalZip64: false,
        crc: 0,
        size: 0,
        compressedSize: 0,
        offset: 0,
      },
      data,
      declaredSize: size,
      password,
      seal: leavePlain,
      crc: 0,
      size: 0,
      compress: entry.compress ?? options.compress ?? 'auto',
      level: entry.level ?? options.level ?? DEFAULT_LEVEL,
      zip64: entry.zip64 ?? options.zip64 ?? false,
    };
  } catch (error) {
    (error as Error).message = `Entry ${describe(entry.name)}: ${(error as Error).message}`;
    throw error;
  }
}

/** Sets the form of an entry whose header goes out before its data has been seen. `size` is its size, if known. */
export function planDescriptor({ record, zip64 }: EntryPlan, size: number | undefined): void {
  record.hasDescriptor = true;
  record.hasLocalZip64 = size === undefined ? zip64 : size + record.aesOverhead > MAX_UINT32;
}

/** Sets the form of a stored entry whose size and CRC are known before its header goes out. */
export function planStored({ record }: EntryPlan, size: number, crc: number): void {
  record.crc = crc;
  record.size = size;
  record.compressedSize = size + record.aesOverhead;
  record.hasLocalZip64 = record.compressedSize >= MAX_UINT32;
}
