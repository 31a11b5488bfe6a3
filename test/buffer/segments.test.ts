import { Buffer } from 'millrace';
import { describe, expect, test } from 'vitest';
import { poolGrowth } from '../pool/helpers.js';
import { concat, noise } from '../support/data.js';
import { assertSameBytes, segments } from './model.js';

const S = 8192;
const filled = (byteCount: number) => new Buffer().write(noise(byteCount));
const sizes = (buffer: Buffer) => segments(buffer).map((segment) => segment.size);
const blocks = (buffer: Buffer) => segments(buffer).map((segment) => segment.block);

function expectSameObjects(actual: object[], expected: object[]) {
  expect(actual.map((each) => expected.indexOf(each))).toEqual([...expected.keys()]);
}

describe('a move', () => {
  test.each([3 * S, 5 * S + 100])('of %i bytes relinks the same segments', (byteCount) => {
    const [source, target] = [filled(5 * S + 100), filled(10)];
    const expected = [...segments(target), ...segments(source).slice(0, Math.ceil(byteCount / S))];
    expect(poolGrowth(() => target.write(source, byteCount))).toBe(0);
    expectSameObjects(segments(target), expected);
  });

  test.each([
    [1023, false],
    [1024, true],
  ])('that splits off %i bytes shares the block: %s', (byteCount, shares) => {
    const source = filled(S);
    const target = new Buffer().write(source, byteCount);
    expect(blocks(target)[0] === blocks(source)[0]).toBe(shares);
    assertSameBytes(concat([target.readByteArray(), source.readByteArray()]), noise(S));
  });

  test('joins two halves in one segment', () => {
    expect(sizes(filled(S / 2 - 1).write(filled(S / 2 - 1)))).toEqual([S - 2]);
  });

  test.each([false, true])('compacts the last segment to make room, unless it is shared: %s', (shared) => {
    const target = filled(S);
    const clone = shared ? target.clone() : filled(S);
    target.skip(6000);
    target.write(filled(3000));
    expect(sizes(target)).toEqual(shared ? [S - 6000, 3000] : [S - 3000]);
    assertSameBytes(target.readByteArray(), concat([noise(S).subarray(6000), noise(3000)]));
    assertSameBytes(clone.readByteArray(), noise(S));
  });

  test.each<[string, () => Buffer]>([
    ['written', () => filled(100)],
    ['adopted', () => new Buffer().adopt(noise(100))],
    ['split', () => filled(500)],
  ])('of many small %s pieces leaves no chain of near-empty segments', (_, piece) => {
    const target = new Buffer();
    for (let index = 0; index < 1000; index++) target.write(piece(), 100);
    expect(sizes(target).length).toBeLessThanOrEqual(Math.ceil(100_000 / S) + 1);
  });
});

describe('clone and copyTo', () => {
  test('share segments', () => {
    const buffer = filled(3 * S);
    expectSameObjects(blocks(buffer.clone()), blocks(buffer));
    expect(poolGrowth(() => buffer.copyTo(new Buffer(), 100, 2 * S + 2000))).toBe(0);
  });

  test.each([1, 1000])('let each side append its own bytes after %i × abc', (times) => {
    const start = 'abc'.repeat(times);
    const buffer = new Buffer().writeUtf8(start);
    const clone = buffer.clone();
    buffer.writeUtf8('def');
    clone.writeUtf8('DEF');
    expect([buffer.readUtf8(), clone.readUtf8()]).toEqual([`${start}def`, `${start}DEF`]);
  });
});

describe('adopt', () => {
  test('copies nothing, also when the bytes move on', () => {
    const bytes = noise(100_000);
    const target = new Buffer();
    expect(poolGrowth(() => target.write(new Buffer().adopt(bytes), 50_000))).toBe(0);
    expect(segments(target)[0].bytes === bytes).toBe(true);
  });

  test('never writes to the array, even where it has been read or would fit a segment', () => {
    const bytes = noise(S + 100);
    const buffer = new Buffer().adopt(bytes.subarray(0, S));
    buffer.skip(S - 10);
    buffer.write(filled(50)).writeInt(1).writeUtf8('text').clear();
    filled(4 * S).clear();
    assertSameBytes(bytes, noise(S + 100));
  });
});

test('completeSegmentByteCount leaves out a last segment that has room', () => {
  const counts = [0, S - 1, S, 2 * S + 1].map((byteCount) => filled(byteCount).completeSegmentByteCount());
  expect(counts).toEqual([0, 0, S, 2 * S]);
});
