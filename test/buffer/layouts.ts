import { Buffer } from 'millrace';

/** Buffers that all hold `content`: whole, cut by a segment's edge at each place, and adopted a byte at a time. */
export function* layouts(content: string | Uint8Array) {
  const bytes = typeof content === 'string' ? new TextEncoder().encode(content) : content;
  for (let before = 0; before <= Math.min(bytes.length, 40); before++) {
    const buffer = new Buffer().write(new Uint8Array(8192 - before)).write(bytes);
    buffer.skip(8192 - before);
    yield buffer;
    buffer.clear();
  }
  yield new Buffer().adopt(bytes);
  yield bytes.reduce((buffer, byte) => buffer.adopt(Uint8Array.of(byte)), new Buffer());
}

/** The bytes that hexadecimal digits stand for. */
export const fromHex = (digits: string) => new Uint8Array(globalThis.Buffer.from(digits, 'hex'));

/** Reads all of a buffer, as hexadecimal digits. */
export const readHex = (buffer: Buffer) => globalThis.Buffer.from(buffer.readByteArray()).toString('hex');
