import fc from 'fast-check';
import { Buffer, ClosedError, InvalidStateError, UnsafeCursor } from 'millrace';
import { expect, test } from 'vitest';
import { poolGrowth, withPoolFull } from '../pool/helpers.js';
import { concat, noise } from '../support/data.js';
import { expectBytes } from '../support/streams.js';

const S = 8192;

function walk(buffer: Buffer) {
  const cursor = buffer.readUnsafe();
  const parts: Uint8Array[] = [];
  while (cursor.next() !== -1) parts.push(cursor.data!.slice(cursor.start, cursor.end));
  cursor.close();
  return concat(parts);
}

test('seek goes from before the first byte to after the last, and data shows one segment alone', () => {
  const buffer = new Buffer().writeUtf8('..abcde');
  buffer.skip(2);
  const cursor = buffer.readUnsafe();
  const state = () => [cursor.offset, cursor.data && String.fromCharCode(...cursor.data), cursor.start, cursor.end];
  expect(state()).toEqual([-1, null, -1, -1]);
  expect([cursor.seek(2), ...state()]).toEqual([3, 2, 'abcde', 2, 5]);
  expect([cursor.next(), ...state()]).toEqual([-1, 5, null, -1, -1]);
  expect(() => cursor.next()).toThrow(InvalidStateError);
  expect([cursor.seek(-1), cursor.next(), new Buffer().readUnsafe().next()]).toEqual([-1, 5, -1]);
  for (const offset of [-2, 6, 0.5]) expect(() => cursor.seek(offset)).toThrow(RangeError);
});

test('a cursor is attached to one buffer at a time, and can be reused', () => {
  const cursor = new UnsafeCursor();
  const buffer = new Buffer().writeUtf8('a');
  expect(buffer.readUnsafe(cursor)).toBe(cursor);
  expect(() => buffer.readUnsafe(cursor)).toThrow(InvalidStateError);
  expect(() => cursor.resizeBuffer(0)).toThrow('read-only');
  expect(() => cursor.expandBuffer(1)).toThrow('read-only');
  cursor.next();
  cursor.close();
  cursor.close();
  expect([cursor.buffer, cursor.data, cursor.offset]).toEqual([null, null, -1]);
  expect(() => cursor.seek(0)).toThrow(ClosedError);
  expect(buffer.readAndWriteUnsafe(cursor).readWrite).toBe(true);
  expect(cursor.buffer).toBe(buffer);
});

test('writing never changes a clone, a snapshot or an adopted array', () => {
  const adopted = noise(3 * S);
  const buffer = new Buffer().write(noise(2 * S, 2)).adopt(adopted);
  const [clone, snapshot] = [buffer.clone(), buffer.snapshot()];
  const cursor = buffer.readAndWriteUnsafe();
  while (cursor.next() !== -1) cursor.data!.fill(7, cursor.start, cursor.end);
  expectBytes(buffer.readByteArray(), new Uint8Array(5 * S).fill(7));
  expectBytes(adopted, noise(3 * S));
  for (const bytes of [clone.readByteArray(), snapshot.toByteArray()]) {
    expectBytes(bytes, concat([noise(2 * S, 2), adopted]));
  }
});

test('a clone made after the seek is safe too', () => {
  const buffer = new Buffer().write(new Uint8Array(S));
  const cursor = buffer.readAndWriteUnsafe();
  cursor.seek(5);
  cursor.data![cursor.start] = 1;
  const clone = buffer.clone();
  cursor.data![cursor.start] = 2;
  expect([clone.get(5), buffer.get(5)]).toEqual([1, 2]);
});

test('appending after a cut leaves a clone alone', () => {
  const buffer = new Buffer().write(noise(4000));
  const clone = buffer.clone();
  buffer.readAndWriteUnsafe().resizeBuffer(2000);
  buffer.write(new Uint8Array(1000));
  expectBytes(clone.readByteArray(), noise(4000));
});

test('expandBuffer adds one zeroed range, seeks to its start and returns its length', () => {
  new Buffer().write(noise(4 * S)).clear();
  const buffer = new Buffer().writeUtf8('abc');
  const cursor = buffer.readAndWriteUnsafe();
  expect([cursor.expandBuffer(1), cursor.offset, cursor.end - cursor.start]).toEqual([S - 3, 3, S - 3]);
  expect(cursor.resizeBuffer(4)).toBe(S);
  expect([cursor.expandBuffer(S), cursor.offset, cursor.start, cursor.end]).toEqual([S, 4, 0, S]);
  for (const count of [0, S + 1]) expect(() => cursor.expandBuffer(count)).toThrow(RangeError);
  expect(() => cursor.resizeBuffer(-1)).toThrow(RangeError);
  expectBytes(buffer.readByteArray(), concat([Uint8Array.of(97, 98, 99), new Uint8Array(S + 1)]));
});

test.each<[string, (buffer: Buffer) => unknown]>([
  ['a write', (buffer) => buffer.writeByte(1)],
  ['a read', (buffer) => buffer.readByte()],
  ['a refill to the same size', (buffer) => [buffer.clear(), buffer.writeUtf8('xyz')]],
  [
    'another cursor',
    (buffer) => {
      const other = buffer.readAndWriteUnsafe();
      other.resizeBuffer(0);
      other.resizeBuffer(3);
    },
  ],
])('%s makes a cursor stale', (_, change) => {
  const buffer = new Buffer().writeUtf8('abc');
  const cursor = buffer.readAndWriteUnsafe();
  cursor.next();
  change(buffer);
  for (const use of [() => cursor.data, () => cursor.seek(0), () => cursor.next(), () => cursor.resizeBuffer(1)]) {
    expect(use).toThrow(InvalidStateError);
  }
  cursor.close();
});

const step = fc.tuple(
  fc.constantFrom('write', 'adopt', 'skip', 'clone', 'double', 'poke', 'poke', 'resize', 'expand'),
  fc.oneof(fc.nat(3 * S), fc.constantFrom(0, 1, 1023, 1024, S - 1, S)),
);

function runAgainstModel(steps: [string, number][]) {
  const buffer = new Buffer();
  const kept: [Buffer, Uint8Array][] = [];
  let model = new Uint8Array();
  let cursor = buffer.readAndWriteUnsafe();
  for (const [name, count] of steps) {
    const { length } = model;
    if (name === 'poke' && length > 0) {
      const offset = count % length;
      const runLength = cursor.seek(offset);
      cursor.data!.fill(count, cursor.start, cursor.end);
      model.fill(count, offset, offset + runLength);
    } else if (name === 'resize') {
      expect(cursor.resizeBuffer(count)).toBe(length);
      if (count !== length) expect(cursor.offset).toBe(Math.min(count, length));
      model = concat([model, new Uint8Array(count)]).slice(0, count);
    } else if (name === 'expand') {
      const added = cursor.expandBuffer((count % S) + 1);
      expect(added).toBeGreaterThan(count % S);
      model = concat([model, new Uint8Array(added)]);
    } else if (name === 'clone') {
      kept.push([buffer.clone(), model.slice()]);
    } else {
      cursor.close();
      if (name === 'write' || name === 'adopt') {
        const bytes = noise(count, count);
        buffer[name](bytes);
        if (name === 'adopt') kept.push([new Buffer().adopt(bytes), bytes.slice()]);
        model = concat([model, bytes]);
      } else if (name === 'skip') {
        buffer.skip(Math.min(count, length));
        model = model.slice(count);
      } else {
        buffer.copyTo(buffer, 0, Math.min(count, length));
        model = concat([model, model.slice(0, count)]);
      }
      cursor = buffer.readAndWriteUnsafe();
    }
  }
  expectBytes(walk(buffer), model);
  for (const [other, bytes] of [...kept, [buffer, model] as const]) expectBytes(other.readByteArray(), bytes);
}

test('cursors agree with a plain array, and return every segment', () => {
  const property = fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
    expect(poolGrowth(() => runAgainstModel(steps))).toBe(0);
  });
  fc.assert(property, { numRuns: 200 });
  withPoolFull(() => fc.assert(property, { numRuns: 30 }));
});
