// The gzip container: RFC 1952, section 2.3.
import type { Buffer } from '../../buffer/buffer.js';
import { CorruptError } from '../../errors.js';
import { crc32 } from '../../pool/crc32.js';
import { CRC_32 } from './checksum.js';
import { checkRecorded, type Container, need, type Parsing } from './container.js';

const MAGIC = [0x1f, 0x8b];
const DEFLATE_METHOD = 8;
const FIXED_HEADER_SIZE = 10;
const TRAILER_SIZE = 8;
const SMALLEST_HINT = 2;
const FASTEST_HINT = 4;
const UNKNOWN_SYSTEM = 255;

const HAS_HEADER_CRC = 0x02;
const HAS_EXTRA = 0x04;
const HAS_NAME = 0x08;
const HAS_COMMENT = 0x10;
const RESERVED_FLAGS = 0xe0;

function* readHeader(input: Buffer): Parsing<undefined> {
  let crc = 0;
  function take(byteCount: number): Uint8Array {
    const bytes = input.readByteArray(byteCount);
    crc = crc32(crc, bytes);
    return bytes;
  }

  for (const [index, byte] of MAGIC.entries()) {
    yield* need(input, index + 1);
    if (input.get(index) !== byte) throw new CorruptError('Not a gzip stream: a member must start with 0x1f 0x8b');
  }
  yield* need(input, FIXED_HEADER_SIZE);
  const [, , method, flags] = take(FIXED_HEADER_SIZE);
  if (method !== DEFLATE_METHOD) throw new CorruptError(`The gzip stream is corrupt: unknown method ${method}`);
  if (flags & RESERVED_FLAGS) throw new CorruptError('The gzip stream is corrupt: reserved flags are set');

  if (flags & HAS_EXTRA) {
    yield* need(input, 2);
    const [low, high] = take(2);
    const extraSize = low | (high << 8);
    yield* need(input, extraSize);
    take(extraSize);
  }
  for (const field of [HAS_NAME, HAS_COMMENT]) {
    // These end at a zero byte and have no limit, so they are dropped as they come.
    for (let isOpen = (flags & field) !== 0; isOpen;) {
      yield* need(input, 1);
      const end = input.indexOf(0);
      isOpen = end < 0;
      take(isOpen ? input.size : end + 1);
    }
  }
  if (flags & HAS_HEADER_CRC) {
    yield* need(input, 2);
    checkRecorded(GZIP, 'header CRC', input.readUShortLe(), crc & 0xffff);
  }
  return undefined;
}

/** gzip. What is written has no name and no time, so that equal input gives equal output. */
export const GZIP: Container = {
  name: 'gzip',
  checksum: CRC_32,
  takesDictionary: false,
  hasMembers: true,
  writeHeader(output, level) {
    const hint = level === 9 ? SMALLEST_HINT : level === 1 ? FASTEST_HINT : 0;
    output.write(Uint8Array.of(...MAGIC, DEFLATE_METHOD, 0, 0, 0, 0, 0, hint, UNKNOWN_SYSTEM));
  },
  writeTrailer(output, { checksum, size }) {
    output.writeIntLe(checksum | 0).writeIntLe(size | 0);
  },
  readHeader,
  *readTrailer(input, { checksum, size }) {
    yield* need(input, TRAILER_SIZE);
    checkRecorded(GZIP, 'CRC-32', input.readUIntLe(), checksum);
    // The field holds the length modulo 2^32.
    checkRecorded(GZIP, 'length', input.readUIntLe(), size >>> 0);
  },
};
