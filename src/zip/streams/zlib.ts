// The zlib container: RFC 1950, section 2.2.
import { CorruptError } from '../../errors.js';
import { ADLER_32 } from './checksum.js';
import { checkRecorded, type Container, need } from './container.js';

// The fields of the header, read as one big-endian 16-bit number.
const WINDOW_MASK = 0xf000;
const LARGEST_WINDOW = 0x7000;
const METHOD_MASK = 0x0f00;
const DEFLATE_METHOD = 0x0800;
const LEVEL_SHIFT = 6;
const HAS_DICTIONARY = 0x0020;
/** The lowest five bits make the header a multiple of this. */
const HEADER_DIVISOR = 31;

function identify(dictionary: Uint8Array): number {
  return ADLER_32.update(ADLER_32.initial, dictionary, 0, dictionary.length);
}

/** zlib, which HTTP and `CompressionStream` call "deflate". */
export const ZLIB: Container = {
  name: 'zlib',
  checksum: ADLER_32,
  takesDictionary: true,
  hasMembers: false,
  writeHeader(output, level, dictionary) {
    const hint = level < 2 ? 0 : level < 6 ? 1 : level === 6 ? 2 : 3;
    const header = LARGEST_WINDOW | DEFLATE_METHOD | (hint << LEVEL_SHIFT) | (dictionary ? HAS_DICTIONARY : 0);
    output.writeShort(header + HEADER_DIVISOR - (header % HEADER_DIVISOR));
    if (dictionary) output.writeInt(identify(dictionary) | 0);
  },
  writeTrailer(output, { checksum }) {
    output.writeInt(checksum | 0);
  },
  *readHeader(input, dictionary) {
    yield* need(input, 2);
    const header = input.readUShort();
    const isDeflate = (header & METHOD_MASK) === DEFLATE_METHOD && (header & WINDOW_MASK) <= LARGEST_WINDOW;
    if (!isDeflate || header % HEADER_DIVISOR !== 0) {
      throw new CorruptError(`Not a zlib stream: it starts with 0x${header.toString(16).padStart(4, '0')}`);
    }
    if (!(header & HAS_DICTIONARY)) return undefined;
    yield* need(input, 4);
    const wanted = input.readUInt();
    if (wanted === identify(dictionary ?? new Uint8Array(0))) return dictionary;
    const given = dictionary ? 'another was given' : 'none was given';
    throw new CorruptError(`The zlib stream needs the dictionary with Adler-32 0x${wanted.toString(16)}, but ${given}`);
  },
  *readTrailer(input, { checksum }) {
    yield* need(input, 4);
    checkRecorded(ZLIB, 'Adler-32', input.readUInt(), checksum);
  },
};
