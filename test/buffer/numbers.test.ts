import { Buffer, EofError } from 'millrace';
import { describe, expect, test } from 'vitest';
import { NUMBER_FORMATS } from './number-formats.js';

describe.each(NUMBER_FORMATS)('$name', ({ width, read, write, decode }) => {
  const bytes = Uint8Array.of(0x81, 0x92, 0xa3, 0xb4, 0xc5, 0xd6, 0xe7, 0xf8).slice(0, width);
  const value = decode(bytes);

  test('is written and read at every distance from a segment edge', () => {
    for (let padding = 8192 - width - 1; padding <= 8192; padding++) {
      const buffer = new Buffer().write(new Uint8Array(padding));
      expect(buffer[write](value as never)).toBe(buffer);
      buffer.skip(padding);
      expect(buffer.snapshot().toByteArray()).toEqual(bytes);

      const straddling = new Buffer().write(new Uint8Array(padding)).write(bytes).writeByte(7);
      straddling.skip(padding);
      expect([straddling[read](), straddling.readByte(), straddling.size]).toEqual([value, 7, 0]);
    }
  });

  test('is read from segments of one byte', () => {
    const buffer = new Buffer();
    for (const byte of bytes) buffer.adopt(Uint8Array.of(byte));
    expect(buffer[read]()).toBe(value);
  });

  test('consumes nothing when a byte is missing', () => {
    const buffer = new Buffer().write(bytes.subarray(1));
    expect(() => buffer[read]()).toThrow(EofError);
    expect(buffer.readByteArray()).toEqual(bytes.subarray(1));
  });

  test('writes nothing for a value of the wrong type', () => {
    const buffer = new Buffer();
    for (const wrong of ['1', undefined, null, typeof value === 'bigint' ? 1 : 1n]) {
      expect(() => buffer[write](wrong as never)).toThrow(TypeError);
    }
    expect(buffer.size).toBe(0);
  });
});

test('255 and -1 are the same byte', () => {
  const buffer = new Buffer().writeByte(255).writeByte(-1);
  expect([buffer.readByte(), buffer.readUByte()]).toEqual([-1, 255]);
});

test('a write keeps the low bits', () => {
  const buffer = new Buffer().writeShort(0x12345).writeInt(2 ** 32 + 5);
  expect([buffer.readShort(), buffer.readInt(), buffer.writeLong(2n ** 64n + 6n).readLong()]).toEqual([0x2345, 5, 6n]);
});

test.each([NaN, Infinity, -Infinity, -0])('%d survives as a float and a double', (value) => {
  const buffer = new Buffer().writeFloat(value).writeDoubleLe(value);
  expect([buffer.readFloat(), buffer.readDoubleLe()]).toEqual([value, value]);
});
