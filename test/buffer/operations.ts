// To put a method of Buffer under the model, add an entry to OPERATIONS.
import { strictEqual, throws } from 'node:assert';
import fc from 'fast-check';
import { ByteString, EofError } from 'millrace';
import { noise } from '../support/data.js';
import { assertSameBytes, type Modelled } from './model.js';
import { NUMBER_FORMATS } from './number-formats.js';

/** One step, done to a buffer and to its model. `other` is a different buffer. */
export type Step = (subject: Modelled, other: Modelled) => void;

/** Steps with generated arguments, which a failure prints. */
function operation<Values extends unknown[]>(
  arbitraries: { [Index in keyof Values]: fc.Arbitrary<Values[Index]> },
  run: (subject: Modelled, other: Modelled, ...values: Values) => void,
): fc.Arbitrary<Step> {
  return fc.tuple<Values>(...arbitraries).map((values) =>
    Object.assign<Step, object>((subject, other) => run(subject, other, ...values), {
      [fc.toStringMethod]: () => fc.stringify(values),
    }),
  );
}

/** Byte counts, mostly near the sizes at which segments behave differently. */
const count = fc.oneof(
  fc.nat(20),
  fc.nat(20_000),
  fc.tuple(fc.constantFrom(1024, 4096, 8192, 16_384), fc.integer({ min: -8, max: 8 })).map(([edge, by]) => edge + by),
);
const seed = fc.nat(1000);
const format = fc.constantFrom(...NUMBER_FORMATS);
const text = fc.string({
  unit: fc.constantFrom('a', '\n', 'é', '€', '😀', '\ud800', '\udc00', '\ufeff'),
  size: 'medium',
});
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Checks a read of `byteCount` bytes, which must consume nothing if there are too few. */
function reading<Result>(
  subject: Modelled,
  byteCount: number,
  read: () => Result,
  check: (result: Result, expected: Uint8Array) => void,
) {
  if (byteCount > subject.bytes.length) throws(read, EofError);
  else check(read(), subject.shift(byteCount));
}

export const OPERATIONS: Record<string, fc.Arbitrary<Step>> = {
  write: operation([count, seed], (subject, _, byteCount, seed) => {
    const bytes = noise(byteCount, seed);
    subject.buffer.write(bytes);
    subject.push(bytes);
    bytes.fill(0);
  }),
  writeByteStringRange: operation([count, count], (subject, _, offset, byteCount) => {
    const bytes = noise(offset + byteCount + 1);
    subject.buffer.write(ByteString.from(bytes), offset, byteCount);
    subject.push(bytes.subarray(offset, -1));
  }),
  adopt: operation([count, seed], (subject, _, byteCount, seed) => {
    const bytes = subject.lend(noise(byteCount + 40, seed)).subarray(3, 3 + byteCount);
    subject.buffer.adopt(bytes);
    subject.push(bytes);
  }),
  writeNumber: operation([format, seed], (subject, _, { width, write, decode }, seed) => {
    const bytes = noise(width, seed);
    // A NaN has many encodings.
    if (Number.isNaN(decode(bytes))) return;
    subject.buffer[write](decode(bytes) as never);
    subject.push(bytes);
  }),
  writeUtf8: operation([text], (subject, _, text) => {
    subject.buffer.writeUtf8(text);
    subject.push(new TextEncoder().encode(text));
  }),
  move: operation([count], (subject, other, byteCount) => {
    if (byteCount > subject.bytes.length)
      return throws(() => other.buffer.write(subject.buffer, byteCount), RangeError);
    other.buffer.write(subject.buffer, byteCount);
    other.push(subject.shift(byteCount));
  }),
  moveAll: operation([], (subject, other) => {
    other.buffer.write(subject.buffer);
    other.push(subject.shift(Infinity));
  }),
  readToBuffer: operation([count], (subject, other, byteCount) => {
    const size = subject.bytes.length;
    strictEqual(subject.buffer.read(other.buffer, byteCount), size === 0 ? -1 : Math.min(size, byteCount));
    other.push(subject.shift(byteCount));
  }),
  readToArray: operation([count], (subject, _, byteCount) => {
    const size = subject.bytes.length;
    const [target, expected] = [noise(byteCount + 4), noise(byteCount + 4)];
    strictEqual(subject.buffer.read(target, 2, byteCount), size === 0 ? -1 : Math.min(size, byteCount));
    expected.set(subject.shift(byteCount), 2);
    assertSameBytes(target, expected);
  }),
  copyTo: operation([count, count, fc.boolean()], (subject, other, start, byteCount, toItself) => {
    const offset = start % (subject.bytes.length + 1);
    const bytes = subject.bytes.subarray(offset, offset + byteCount);
    const target = toItself ? subject : other;
    subject.buffer.copyTo(target.buffer, offset, bytes.length);
    target.push(bytes);
  }),
  replaceWithClone: operation([], (subject, other) => {
    other.buffer.clear();
    other.shift(Infinity);
    other.buffer.write(subject.buffer.clone());
    other.push(subject.bytes);
  }),
  readByteArray: operation([count], (subject, _, byteCount) =>
    reading(subject, byteCount, () => subject.buffer.readByteArray(byteCount), assertSameBytes),
  ),
  readNumber: operation([format], (subject, _, { width, read, decode }) =>
    reading(
      subject,
      width,
      () => subject.buffer[read](),
      (value, bytes) => strictEqual(value, decode(bytes)),
    ),
  ),
  readUtf8: operation([count], (subject, _, byteCount) =>
    reading(
      subject,
      byteCount,
      () => subject.buffer.readUtf8(byteCount),
      (text, bytes) => strictEqual(text, decoder.decode(bytes)),
    ),
  ),
  skip: operation([count], (subject, _, byteCount) =>
    reading(
      subject,
      byteCount,
      () => subject.buffer.skip(byteCount),
      (result) => strictEqual(result, undefined),
    ),
  ),
  get: operation([fc.nat()], ({ buffer, bytes }, _, choice) => {
    if (bytes.length === 0) throws(() => buffer.get(0), RangeError);
    else strictEqual(buffer.get(choice % bytes.length), bytes[choice % bytes.length]);
  }),
  readFully: operation([count], (subject, other, byteCount) => {
    const read = () => subject.buffer.readFully(other.buffer, byteCount);
    if (byteCount > subject.bytes.length) throws(read, EofError);
    else read();
    other.push(subject.shift(byteCount));
  }),
  readAll: operation([], (subject, other) => {
    strictEqual(subject.buffer.readAll(other.buffer), subject.bytes.length);
    other.push(subject.shift(Infinity));
  }),
  writeVarint: operation([fc.maxSafeNat()], (subject, _, value) => {
    const groups = value.toString(2).match(/.{1,7}(?=(.{7})*$)/g)!;
    subject.buffer.writeVarint(value);
    subject.push(Uint8Array.from(groups, (bits, index) => parseInt(bits, 2) | (index > 0 ? 0x80 : 0)).reverse());
  }),
  readUtf8Line: operation([], (subject) => {
    const line = subject.shift(subject.bytes.indexOf(0x0a) + 1 || Infinity);
    strictEqual(subject.buffer.readUtf8Line(), line.length > 0 ? decoder.decode(line).replace(/\r?\n$/, '') : null);
  }),
  findRun: operation([fc.nat(), count, count], ({ buffer, bytes }, _, choice, length, from) => {
    if (bytes.length === 0) return;
    const offset = choice % bytes.length;
    const run = bytes.subarray(offset, offset + length + 1);
    strictEqual(buffer.indexOf(run, from), globalThis.Buffer.from(bytes).indexOf(run, from));
    strictEqual(buffer.rangeEquals(offset, run), true);
  }),
  indexOfElement: operation([fc.uint8Array({ maxLength: 4 }), count], ({ buffer, bytes }, _, set, from) => {
    const expected = bytes.findIndex((byte, index) => index >= from && set.includes(byte));
    strictEqual(buffer.indexOfElement(set, from), expected);
  }),
  indexOf: operation([fc.nat(255), count, count], ({ buffer, bytes }, _, byte, from, length) => {
    strictEqual(buffer.indexOf(byte, from), bytes.indexOf(byte, from));
    strictEqual(buffer.indexOf(byte, from, from + length), bytes.subarray(0, from + length).indexOf(byte, from));
  }),
};
