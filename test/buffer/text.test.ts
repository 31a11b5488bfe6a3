import fc from 'fast-check';
import { Buffer, EofError, LimitError } from 'millrace';
import { describe, expect, test } from 'vitest';
import { fromHex, layouts, readHex } from './layouts.js';

describe('lines', () => {
  test.each([
    ['abc\ndef', ['abc', 'def']],
    ['é\r\n\r\n\n', ['é', '', '']],
    ['a\rb\r\r\nc\r', ['a\rb\r', 'c\r']],
    ['\ufeffa\n', ['\ufeffa']],
  ])('of %j', (text, lines) => {
    for (const buffer of layouts(text)) {
      expect([...lines, null].map(() => buffer.readUtf8Line())).toEqual([...lines, null]);
    }
  });

  test.each(['abc\n', 'abc\r\n'])('the strict limit leaves out the terminator of %j', (text) => {
    for (const buffer of layouts(`${text}\n`)) {
      expect([buffer.readUtf8LineStrict(3), buffer.readUtf8LineStrict(0), buffer.exhausted()]).toEqual([
        'abc',
        '',
        true,
      ]);
    }
  });

  test.each([
    ['', EofError],
    ['abc', EofError],
    ['abc\r', EofError],
    ['abcd', LimitError],
    ['abcd\n', LimitError],
    ['abc\r\r\n', LimitError],
  ])('a strict read of 3 bytes refuses %j, and consumes nothing', (text, type) => {
    for (const buffer of layouts(text)) {
      expect(() => buffer.readUtf8LineStrict(3)).toThrow(type);
      expect(buffer.readUtf8()).toBe(text);
    }
  });
});

describe('code points', () => {
  test.each([
    [0x7f, '7f'],
    [0x7ff, 'dfbf'],
    [0xfffd, 'efbfbd'],
    [0x10ffff, 'f48fbfbf'],
  ])('%i is %s', (codePoint, hex) => {
    expect(readHex(new Buffer().writeUtf8CodePoint(codePoint))).toBe(hex);
    for (const buffer of layouts(fromHex(hex)))
      expect([buffer.readUtf8CodePoint(), buffer.size]).toEqual([codePoint, 0]);
  });

  test('a surrogate is replaced, and 0x110000 refused', () => {
    expect(readHex(new Buffer().writeUtf8CodePoint(0xd800))).toBe('efbfbd');
    expect(() => new Buffer().writeUtf8CodePoint(0x110000)).toThrow(RangeError);
  });

  test.each(['', 'df', 'f09f98'])('"%s" alone is EOF, and stays', (hex) => {
    const buffer = new Buffer().write(fromHex(hex));
    expect(() => buffer.readUtf8CodePoint()).toThrow(EofError);
    expect(readHex(buffer)).toBe(hex);
  });

  test('malformed bytes read as TextDecoder reads them', () => {
    const byte = fc.constantFrom(...fromHex('41808f909fa0bfc0c1c2dfe0e1edeff0f1f4f5ff'));
    const property = fc.property(fc.array(byte, { minLength: 30, maxLength: 60 }), (values) => {
      const bytes = Uint8Array.of(...values, 0x41);
      const buffer = new Buffer().write(bytes);
      let text = '';
      while (!buffer.exhausted()) text += String.fromCodePoint(buffer.readUtf8CodePoint());
      expect(text).toBe(new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes));
    });
    fc.assert(property, { numRuns: 500 });
  });
});

describe('charsets', () => {
  test.each([
    ['UTF8', '\ufeffé', 'efbbbfc3a9'],
    ['utf-16le', '\ufeffa😀', 'fffe61003dd800de'],
    ['UTF-16BE', 'a😀', '0061d83dde00'],
    ['ISO-8859-1', '\x80éÿ', '80e9ff'],
    ['us-ascii', 'a', '61'],
  ])('%s writes and reads %j', (charset, text, hex) => {
    expect(readHex(new Buffer().writeString(text, charset))).toBe(hex);
    for (const buffer of layouts(fromHex(`${hex}00`))) {
      expect([buffer.readString(charset, hex.length / 2), buffer.size]).toEqual([text, 1]);
    }
  });

  test.each([
    ['windows-1252', '8093e9', '€“é'],
    ['shift_jis', '93fa967b', '日本'],
    ['utf-16', 'feff0061', 'a'],
    ['utf-16', 'fffe6100', 'a'],
    ['utf-16le', '610062', 'a\ufffd'],
  ])('%s reads %s', (charset, hex, text) => {
    expect(new Buffer().write(fromHex(hex)).readString(charset)).toBe(text);
  });

  test('long Latin-1 text comes back whole', () => {
    const text = 'abé'.repeat(100_000);
    expect(new Buffer().writeString(text, 'latin1').readString('latin1') === text).toBe(true);
  });

  test('UTF-16 replaces a lone surrogate', () => {
    expect(readHex(new Buffer().writeString('\udc00\ud800', 'utf-16be'))).toBe('fffdfffd');
  });

  test('what cannot be done is named, and changes nothing', () => {
    const buffer = new Buffer().writeUtf8('abc');
    expect(() => buffer.writeString('a€', 'latin1')).toThrow('latin1 cannot encode "€", at index 1');
    expect(() => buffer.writeString('é', 'ascii')).toThrow(RangeError);
    expect(() => buffer.writeString('a', 'shift_jis')).toThrow('shift_jis');
    expect(() => buffer.readString('no-such')).toThrow(RangeError);
    expect(() => buffer.readString('latin1', 4)).toThrow(EofError);
    expect(buffer.readUtf8()).toBe('abc');
  });
});
