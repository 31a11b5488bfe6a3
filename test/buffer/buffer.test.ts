import { runInNewContext } from 'node:vm';
import { Buffer, ByteString, EofError } from 'millrace';
import { expect, test } from 'vitest';

test.each<[string, (buffer: Buffer) => unknown, new (message: string) => Error]>([
  ['writing a buffer to itself', (buffer) => buffer.write(buffer), TypeError],
  ['reading a buffer into itself', (buffer) => buffer.read(buffer, 1), TypeError],
  ['writing a string as bytes', (buffer) => buffer.write('a' as never), TypeError],
  ['writing wider elements', (buffer) => buffer.write(new Uint16Array(1) as never), TypeError],
  ['writing a number as text', (buffer) => buffer.writeUtf8(1 as never), TypeError],
  ['adopting an ArrayBuffer', (buffer) => buffer.adopt(new ArrayBuffer(1) as never), TypeError],
  ['copying to an array', (buffer) => buffer.copyTo([] as never), TypeError],
  ['reading into a plain array', (buffer) => buffer.read([] as never), TypeError],
  ['writing past an array', (buffer) => buffer.write(new Uint8Array(2), 1, 2), RangeError],
  ['reading past an array', (buffer) => buffer.read(new Uint8Array(2), 1, 2), RangeError],
  ['moving too much', (buffer) => new Buffer().write(buffer, 4), RangeError],
  ['copying too much', (buffer) => buffer.copyTo(new Buffer(), 1, 3), RangeError],
  ['a snapshot of too much', (buffer) => buffer.snapshot(4), RangeError],
  ['a negative count', (buffer) => buffer.skip(-1), RangeError],
  ['a fractional count', (buffer) => buffer.readByteArray(1.5), RangeError],
  ['NaN as a count', (buffer) => buffer.read(new Buffer(), NaN), RangeError],
  ['an index past the end', (buffer) => buffer.get(3), RangeError],
  ['searching for 256', (buffer) => buffer.indexOf(256), RangeError],
  ['searching backwards', (buffer) => buffer.indexOf(0, 2, 1), RangeError],
  ['skipping too much', (buffer) => buffer.skip(4), EofError],
  ['reading too much text', (buffer) => buffer.readUtf8(4), EofError],
  ['reading too many bytes', (buffer) => buffer.readByteString(2 ** 40), EofError],
])('%s is refused, and changes nothing', (_, misuse, type) => {
  const buffer = new Buffer().writeUtf8('abc');
  expect(() => misuse(buffer)).toThrow(type);
  expect(buffer.readUtf8()).toBe('abc');
});

test('an empty buffer gives empty results', () => {
  const buffer = new Buffer().writeUtf8('').write(new Uint8Array()).adopt(new Uint8Array());
  expect([buffer.readUtf8(), buffer.readByteArray().length, buffer.clone().size]).toEqual(['', 0, 0]);
  expect([buffer.indexOf(0), buffer.read(new Buffer(), 1), buffer.read(new Uint8Array(1))]).toEqual([-1, -1, -1]);
});

test('indexOf counts from the front, across segments, and takes signed bytes', () => {
  for (const index of [0, 8190, 8191, 8192, 20_000]) {
    const buffer = new Buffer().writeByte(0xff).write(new Uint8Array(index)).writeByte(0xff).writeByte(0);
    buffer.skip(1);
    expect([buffer.indexOf(0xff), buffer.indexOf(-1, index, index + 1)]).toEqual([index, index]);
    expect([buffer.indexOf(0xff, 0, index), buffer.indexOf(0xff, index + 1)]).toEqual([-1, -1]);
  }
});

test('arrays from Node and from another realm are bytes', () => {
  const foreign = runInNewContext('Uint8Array.of(0xc3, 0xa9)') as Uint8Array;
  const node = globalThis.Buffer.from('ü');
  expect(new Buffer().write(foreign).adopt(foreign).write(node).adopt(node).readUtf8()).toBe('ééüü');
  const byteString = ByteString.from(node);
  node.fill(0);
  expect(byteString.utf8()).toBe('ü');
});

test('a buffer keeps its bytes through flush, close and abort', () => {
  const buffer = new Buffer().write(ByteString.encodeUtf8('a'));
  buffer.flush();
  buffer.close();
  buffer.abort(new Error('stop'));
  expect(buffer.writeUtf8('b').readUtf8()).toBe('ab');
});

test('sizes and indexes go past 4 GiB', () => {
  const chunk = new Uint8Array(2 ** 24);
  const buffer = new Buffer();
  for (let index = 0; index < 257; index++) buffer.adopt(chunk);
  const end = 257 * chunk.length;
  buffer.writeByte(7);
  expect([buffer.size, buffer.get(end), buffer.indexOf(7, end - 10)]).toEqual([end + 1, 7, end]);
  new Buffer().write(buffer, end);
  expect(buffer.readByte()).toBe(7);
});

test('readFully hands over what there is before it fails', () => {
  const [array, sink] = [new Uint8Array(3), new Buffer()];
  expect(() => new Buffer().writeShort(0x0102).readFully(array)).toThrow(EofError);
  expect(() => new Buffer().writeUtf8('ab').readFully(sink, 3)).toThrow(EofError);
  expect([[...array], sink.readUtf8()]).toEqual([[1, 2, 0], 'ab']);
});

test('two peeks advance apart', () => {
  const buffer = new Buffer().writeUtf8('abc');
  const [first, second] = [buffer.peek(), buffer.peek()];
  expect([first.readUtf8(2), second.readUtf8(1), first.readUtf8(), buffer.readUtf8()]).toEqual(['ab', 'a', 'c', 'abc']);
});
