import { type ByteString, type Input, toSource } from 'millrace';

const HEADER_SIZE = 5;
const MAXIMUM_PAYLOAD_SIZE = 1024 * 1024;

/** Reads frames of a type byte, a 32-bit big-endian length, and that many bytes. */
export async function* readFrames(input: Input): AsyncGenerator<{ type: number; payload: ByteString }> {
  await using source = toSource(input);
  // An end between frames is clean. An end inside one is an `EofError`.
  while (!(await source.exhausted())) {
    await source.require(HEADER_SIZE);
    const type = source.buffer.readUByte();
    const size = source.buffer.readUInt();
    // The other side chose this number, so check it before buffering that much.
    if (size > MAXIMUM_PAYLOAD_SIZE) throw new Error(`A frame of ${size} bytes is too large`);
    yield { type, payload: await source.readByteString(size) };
  }
}
