// What every kind of source must do. Each result is awaited, so that a Buffer can sit the same tests.
import fc from 'fast-check';
import { Buffer, type BufferedSource, ByteString, Options, toSink, toSource } from 'millrace';
import { describe, expect, test } from 'vitest';
import { concat, noise, streamOf } from '../support/data.js';
import { expectBytes, RecordingSink, RecordingSource } from '../support/streams.js';

const SEGMENT = 8192;
const utf8 = (text: string) => new TextEncoder().encode(text);
const hex = (digits: string) => Uint8Array.from(digits.match(/../g) ?? [], (pair) => parseInt(pair, 16));
const code = (read: () => unknown) =>
  (async () => read())().then(
    () => 'no error',
    (error) => error.code ?? error.name,
  );

const KINDS: Record<string, (bytes: Uint8Array) => unknown> = {
  'a Buffer': (bytes) => new Buffer().write(bytes),
  'a buffered stream': (bytes) => toSource(streamOf(bytes, SEGMENT)),
  'a byte at a time': (bytes) => toSource(new RecordingSource(bytes, 1)),
  'a peek': (bytes) => toSource(streamOf(bytes, SEGMENT)).peek(),
};

describe.each(Object.entries(KINDS))('%s', (kind, make) => {
  const open = (data: string | Uint8Array) => make(typeof data === 'string' ? utf8(data) : data) as BufferedSource;
  /** A source of `data`, with a segment's edge after its first `cut` bytes. */
  async function acrossEdge(data: Uint8Array, cut: number) {
    if (kind === 'a byte at a time') return open(data);
    const source = open(concat([new Uint8Array(SEGMENT - cut), data]));
    await source.skip(SEGMENT - cut);
    return source;
  }

  test('bad UTF-8 reads as TextDecoder reads it, wherever the edge falls', async () => {
    const byte = fc.constantFrom(0x41, 0x80, 0x8f, 0x90, 0xa0, 0xbf, 0xc0, 0xdf, 0xe0, 0xe1, 0xed, 0xf0, 0xf4, 0xf5);
    await fc.assert(
      fc.asyncProperty(fc.array(byte, { maxLength: 8 }), fc.nat(8), async (values, cut) => {
        const bytes = Uint8Array.of(...values, 0x41);
        const expected = new TextDecoder().decode(bytes);
        expect(await (await acrossEdge(bytes, cut)).readUtf8()).toBe(expected);
        const source = await acrossEdge(bytes, cut);
        let text = '';
        while (!(await source.exhausted())) text += String.fromCodePoint(await source.readUtf8CodePoint());
        expect(text).toBe(expected);
      }),
    );
  });

  test('readUtf8 keeps a byte-order mark, and lines drops it', async () => {
    expect(await open('\ufeffa').readUtf8()).toBe('\ufeffa');
    const lines = [];
    for await (const line of toSource(open('\ufeffa\n\ufeffb')).lines()) lines.push(line);
    expect(lines).toEqual(['a', '\ufeffb']);
  });

  test('readUtf8Line ends at LF or CRLF, and a lone CR is data', async () => {
    const source = open('abc\n\r\nd\re\r\ndef');
    for (const line of ['abc', '', 'd\re', 'def', null]) expect(await source.readUtf8Line()).toBe(line);
  });

  test('the limit of a strict line leaves out the terminator, and a failure consumes nothing', async () => {
    for (const text of ['abc\n', 'abc\r\n']) expect(await open(text).readUtf8LineStrict(3)).toBe('abc');
    for (const [text, expected] of [
      ['abc', 'EOF'],
      ['', 'EOF'],
      ['abcd\n', 'LIMIT'],
      ['abc\rd\n', 'LIMIT'],
    ]) {
      const source = open(text);
      expect(await code(() => source.readUtf8LineStrict(3))).toBe(expected);
      expect(await source.readUtf8()).toBe(text);
    }
  });

  test('a code point that is cut off is EOF, and stays', async () => {
    const source = open(hex('df'));
    expect(await code(() => source.readUtf8CodePoint())).toBe('EOF');
    expect(await source.readUByte()).toBe(0xdf);
  });

  test('readString', async () => {
    const source = open(hex('e900ac20e9'));
    expect(await code(() => source.readString('klingon'))).not.toBe('no error');
    expect([await source.readString('utf-16le', 4), await source.readString('latin1')]).toEqual(['é€', 'é']);
  });

  test('readDecimalLong takes exactly the signed 64-bit range, and stops at a non-digit', async () => {
    for (const digits of ['9223372036854775807', '-9223372036854775808', `${'0'.repeat(40)}12`, '-0']) {
      expect(await open(digits).readDecimalLong()).toBe(BigInt(digits));
      const source = await acrossEdge(utf8(`${digits}-1`), 2);
      expect([await source.readDecimalLong(), await source.readUtf8()]).toEqual([BigInt(digits), '-1']);
    }
    for (const text of ['9223372036854775808', '-9223372036854775809', '1'.repeat(30), 'x', '-x', '', '-']) {
      const source = open(text);
      expect(await code(() => source.readDecimalLong())).toBe(text === '' || text === '-' ? 'EOF' : 'CORRUPT');
      expect(await source.readUtf8()).toBe(text);
    }
  });

  test('readHexadecimalUnsignedLong takes sixteen f, not seventeen', async () => {
    expect(await open(`00${'fF'.repeat(8)}g`).readHexadecimalUnsignedLong()).toBe(2n ** 64n - 1n);
    expect(await code(() => open('f'.repeat(17)).readHexadecimalUnsignedLong())).toBe('CORRUPT');
  });

  test('bytes and varints', async () => {
    const source = open(hex(`ffffac0203${'ff'.repeat(9)}0180`));
    expect([await source.readByte(), await source.readUByte()]).toEqual([-1, 255]);
    expect([await source.readVarint(), await source.readSignedVarint()]).toEqual([300, -2]);
    expect(await source.readVarintLong()).toBe(2n ** 64n - 1n);
    expect(await code(() => source.readVarint())).toBe('EOF');
  });

  test('a read past the end consumes nothing, but readFully hands over what there is', async () => {
    const source = open('abc');
    for (const read of [() => source.readInt(), () => source.readUtf8(4), () => source.readByteArray(4)]) {
      expect(await code(read)).toBe('EOF');
    }
    const sink = new Buffer();
    expect(await code(() => source.readFully(sink, 4))).toBe('EOF');
    expect([sink.readUtf8(), await source.exhausted()]).toEqual(['abc', true]);
    const array = new Uint8Array(4);
    expect(await code(() => open('abc').readFully(array))).toBe('EOF');
    expect(array).toEqual(utf8('abc\0'));
  });

  test('read into an array, readFully and readAll lose nothing', async () => {
    const bytes = noise(SEGMENT + 100);
    const source = open(bytes);
    const [first, second, rest] = [new Uint8Array(3), new Uint8Array(50), new Buffer()];
    expect(await source.read(first, 2)).toBe(1);
    await source.readFully(second);
    expect(await source.readAll(rest)).toBe(bytes.length - 51);
    expectBytes(concat([first.subarray(2), second, rest.readByteArray()]), bytes);
    expect(await source.read(first)).toBe(-1);
  });

  test('select takes the first listed match, and consumes nothing without one', async () => {
    const source = open('abcdef');
    expect(await source.select(Options.of('abcdx', 'b', 'abcdefg'))).toBe(-1);
    expect(await source.select(Options.of('abcd', 'abc', 'abcde'))).toBe(0);
    expect(await source.select(Options.of('efg', 'e'))).toBe(1);
    expect(await source.readUtf8()).toBe('f');
    expect(() => Options.of('a', '')).toThrow(RangeError);
  });

  test('searches agree with those of a string', async () => {
    const word = (minLength: number, maxLength: number) =>
      fc.string({ unit: fc.constantFrom('a', 'b', 'c'), minLength, maxLength });
    await fc.assert(
      fc.asyncProperty(
        word(0, 20),
        word(1, 4),
        fc.nat(8),
        fc.nat(12),
        fc.nat(9),
        async (text, target, from, span, cut) => {
          const fresh = () => acrossEdge(utf8(text), cut);
          const to = from + span;
          const within = (index: number) => (index < to ? index : -1);
          const pattern = ByteString.encodeUtf8(target);
          expect(await (await fresh()).indexOf(pattern, from, to)).toBe(within(text.indexOf(target, from)));
          expect(await (await fresh()).indexOf(utf8(target), from)).toBe(text.indexOf(target, from));
          expect(await (await fresh()).indexOf(0x63, from, to)).toBe(within(text.indexOf('c', from)));
          const element = [...text].findIndex((letter, index) => index >= from && target.includes(letter));
          expect(await (await fresh()).indexOfElement(pattern, from, to)).toBe(within(element));
          expect(await (await fresh()).rangeEquals(from, pattern)).toBe(text.startsWith(target, from));
        },
      ),
    );
  });

  test('two peeks advance apart, and consume nothing', async () => {
    const source = open('abcdef');
    await source.skip(1);
    const [first, second] = [source.peek(), source.peek()];
    expect(await Promise.all([first.readUtf8(2), second.readUtf8(3)])).toEqual(['bc', 'bcd']);
    expect([await first.readUtf8(), await second.readUtf8(1)]).toEqual(['def', 'e']);
    await first.close();
    expect(await source.readUtf8()).toBe('bcdef');
  });

  // A Buffer needs no closing, and its peek is a clone.
  describe.skipIf(kind === 'a Buffer')('as a stream', () => {
    test('once the source is read, a peek that needs more bytes fails', async () => {
      const source = open('abcdef');
      const peek = source.peek();
      await peek.require(2);
      await source.skip(1);
      expect(await peek.readUtf8(2)).toBe('ab');
      expect(await code(() => peek.readUtf8())).toBe('INVALID_STATE');
    });

    test('closing twice is fine, and any other use is an error', async () => {
      const source = open('a\nb\n');
      const [peek, lines] = [source.peek(), source.lines()];
      await lines.next();
      await source.close();
      await source.close();
      const uses = [() => source.readByte(), () => source.request(0), () => peek.readByte(), () => lines.next()];
      for (const use of uses) expect(await code(use)).toBe('CLOSED');
    });
  });
});

describe.each(['a Buffer', 'a buffered sink'])('writing to %s', (kind) => {
  async function written(write: (sink: ReturnType<typeof toSink>) => unknown) {
    const buffer = new Buffer();
    const sink = kind === 'a Buffer' ? (buffer as never) : toSink(buffer);
    await write(sink);
    await sink.close();
    return buffer.readByteString().hex();
  }

  test.each<[string, Parameters<typeof written>[0]]>([
    ['efbfbd', (sink) => sink.writeUtf8('\ud800')],
    ['ff', (sink) => sink.writeByte(255)],
    ['ff', (sink) => sink.writeByte(-1)],
    ['f09f8da9', (sink) => sink.writeUtf8CodePoint(0x1f369)],
    ['2d3132', (sink) => sink.writeDecimalLong(-12n)],
    ['3166', (sink) => sink.writeHexadecimalUnsignedLong(31n)],
    ['ac02', (sink) => sink.writeVarint(300)],
    ['ac02', (sink) => sink.writeVarintLong(300n)],
    ['03', (sink) => sink.writeSignedVarint(-2)],
    ['00e9', (sink) => sink.writeString('é', 'utf-16be')],
  ])('gives %s', async (expected, write) => expect(await written(write)).toBe(expected));

  test('a code point out of range is refused', async () => {
    await expect(written((sink) => sink.writeUtf8CodePoint(0x110000))).rejects.toThrow(RangeError);
  });
});

test('the streams have every read and write of Buffer', () => {
  const [source, sink] = [toSource(''), toSink(new RecordingSink())];
  const names = [];
  for (let owner = Buffer.prototype; owner; owner = Object.getPrototypeOf(owner))
    names.push(...Object.getOwnPropertyNames(owner));
  const lacking = (prefix: RegExp, stream: object) =>
    names.filter((name) => prefix.test(name) && !/Unsafe/.test(name) && !(name in stream));
  expect([...lacking(/^(read|indexOf|select|range)/, source), ...lacking(/^write/, sink)]).toEqual([]);
});
