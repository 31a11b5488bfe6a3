// Builds small archives of every form, and damages them.
import { execFileSync } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import { concat, noise, text } from '../../support/data.js';
import { inTemporaryDirectory } from '../../support/oracles.js';

export const PASSWORD = 'sluice';
export const FILES = { 'a.txt': text(300), 'mill/wheel.bin': noise(40), 'mill/race/ünter.csv': text(900, 2) };
export const LINK_TARGET = new TextEncoder().encode('mill/wheel.bin');

export type Entry = {
  name: string;
  data: Uint8Array;
  deflate?: boolean;
  mode?: number;
  /** A false size to declare. */
  size?: number;
  /** Writes no local record, and points at this offset. */
  offset?: number;
};
type Form = { zip64?: boolean; descriptor?: boolean; count?: number };

/** Little-endian numbers, each of as many bytes as its digit in `widths` says. */
function fields(widths: string, ...values: number[]) {
  const bytes: number[] = [];
  for (const [index, value] of values.entries()) {
    for (let place = 0; place < Number(widths[index]); place++) bytes.push(Math.floor(value / 256 ** place) % 256);
  }
  return Uint8Array.from(bytes);
}

/** An archive that says whatever it is told to. */
export function buildArchive(entries: Entry[], { zip64, descriptor, count = entries.length }: Form = {}) {
  const [locals, centrals]: Uint8Array[][] = [[], []];
  const narrow = (value: number) => (zip64 ? 0xffffffff : value);
  let position = 0;
  for (const { name, data, deflate, mode = 0o100644, size = data.length, offset } of entries) {
    const nameBytes = new TextEncoder().encode(name);
    const stored = deflate ? deflateRawSync(data) : data;
    const start = fields('2224', 45, descriptor ? 0x808 : 0x800, deflate ? 8 : 0, 0x50210000);
    const sums = fields('444', crc32(data), narrow(stored.length), narrow(size));
    const time = fields('2214', 0x5455, 5, 1, 1_600_000_000);
    const extraOf = (...values: number[]) =>
      zip64 ? concat([fields('22888', 1, 8 * values.length, ...values), time]) : time;
    const extra = extraOf(size, stored.length, offset ?? position);
    const end = fields('2222244', nameBytes.length, extra.length, 1, 0, 0, mode * 65_536, narrow(offset ?? position));
    centrals.push(concat([fields('42', 0x02014b50, 0x32d), start, sums, end, nameBytes, extra, fields('1', 33)]));
    if (offset !== undefined) continue;
    const localExtra = extraOf(size, stored.length);
    const local = concat([
      ...[fields('4', 0x04034b50), start, descriptor ? new Uint8Array(12) : sums],
      ...[fields('22', nameBytes.length, localExtra.length), nameBytes, localExtra, stored],
      ...(descriptor ? [fields(zip64 ? '4488' : '4444', 0x08074b50, crc32(data), stored.length, size)] : []),
    ]);
    locals.push(local);
    position += local.length;
  }
  const directory = concat(centrals);
  const end64 = [
    fields('4822448888', 0x06064b50, 44, 45, 45, 0, 0, count, count, directory.length, position),
    fields('4484', 0x07064b50, 0, position + directory.length, 1),
  ];
  const count16 = zip64 ? 0xffff : count;
  const end = fields(
    '422224422',
    0x06054b50,
    0,
    0,
    count16,
    count16,
    narrow(directory.length),
    narrow(position),
    2,
    0x6968,
  );
  return concat([concat(locals), directory, ...(zip64 ? end64 : []), end]);
}

function buildWith7Zip(...flags: string[]) {
  return inTemporaryDirectory(async (directory) => {
    await writeFile(join(directory, 'a.txt'), FILES['a.txt']);
    await writeFile(join(directory, 'other.bin'), FILES['mill/wheel.bin']);
    execFileSync('7z', ['a', '-tzip', ...flags, 'a.zip', 'a.txt', 'other.bin'], { cwd: directory });
    return new Uint8Array(await readFile(join(directory, 'a.zip')));
  });
}

const entriesOf = (deflate: boolean): Entry[] => [
  { name: 'mill/', data: new Uint8Array(0), mode: 0o40755 },
  ...Object.entries(FILES).map(([name, data]) => ({ name, data, deflate })),
  { name: 'shortcut', data: LINK_TARGET, deflate, mode: 0o120777 },
];

/** Each form of archive. Between them they hold only `FILES`' contents and a link. */
export const FORMS = {
  stored: () => buildArchive(entriesOf(false)),
  deflate: () => buildArchive(entriesOf(true)),
  descriptors: () => buildArchive(entriesOf(true), { descriptor: true }),
  Zip64: () => buildArchive(entriesOf(false), { zip64: true }),
  'Zip64 descriptors': () => buildArchive(entriesOf(true), { zip64: true, descriptor: true }),
  'a prefix': () => concat([text(50), buildArchive(entriesOf(true), { zip64: true })]),
  Deflate64: () => buildWith7Zip('-mm=Deflate64'),
  ZipCrypto: () => buildWith7Zip(`-p${PASSWORD}`, '-mem=ZipCrypto'),
  AES: () => buildWith7Zip(`-p${PASSWORD}`, '-mem=AES256'),
};

/** The widths of each record's fields after its signature (APPNOTE, section 4.3). */
const LAYOUTS = new Map([
  [0x04034b50, '2222244422'],
  [0x08074b50, '444'],
  [0x02014b50, '2222224442222244'],
  [0x06064b50, '822448888'],
  [0x07064b50, '484'],
  [0x06054b50, '2222442'],
]);

/** Where the records start, and where their fields and extra fields lie. */
function mapOf(archive: Uint8Array) {
  const view = new DataView(archive.buffer, archive.byteOffset, archive.length);
  const records: number[] = [];
  const slots: { offset: number; width: number }[] = [];
  const addSlots = (offset: number, widths: string) => {
    for (const width of [...widths].map(Number)) slots.push({ offset: (offset += width) - width, width });
    return offset;
  };
  for (let start = 0; start + 4 <= archive.length; start++) {
    const layout = LAYOUTS.get(view.getUint32(start, true));
    if (!layout) continue;
    records.push(start);
    const end = addSlots(start + 4, layout);
    const lengthsAt = { 3: start + 26, 1: start + 28 }[archive[start + 2]];
    if (lengthsAt === undefined) continue;
    let offset = end + view.getUint16(lengthsAt, true);
    for (const extraEnd = offset + view.getUint16(lengthsAt + 2, true); offset < extraEnd;) {
      const length = view.getUint16(offset + 2, true);
      const isZip64 = view.getUint16(offset, true) === 1;
      offset = addSlots(offset, `22${isZip64 ? '8'.repeat(length / 8) : '1'.repeat(length)}`);
    }
  }
  return { records: [...records, archive.length], slots };
}

const BOUNDARIES = [
  0n,
  1n,
  8n,
  9n,
  99n,
  0x7fffn,
  0xffffn,
  2n ** 31n,
  2n ** 32n - 1n,
  2n ** 32n,
  2n ** 53n - 1n,
  2n ** 63n,
  -2n,
  -1n,
];

/** Gives a function that damages a copy of `archive` in one to three ways. */
export function mutatorOf(archive: Uint8Array, next: () => number) {
  const { records, slots } = mapOf(archive);
  const pick = <T>(choices: T[]) => choices[next() % choices.length];
  const anywhere = () => next() % archive.length;
  const replace = (bytes: Uint8Array, from: number, to: number, part: Uint8Array) =>
    concat([bytes.subarray(0, from), part, bytes.subarray(to)]);
  const anyRecord = () => ((index) => records.slice(index, index + 2))(next() % (records.length - 1));

  function setField(bytes: Uint8Array) {
    const { offset, width } = pick(slots);
    const old = archive.subarray(offset, offset + width).reduceRight((sum, byte) => sum * 256n + BigInt(byte), 0n);
    const value = pick([pick(BOUNDARIES), pick(BOUNDARIES), old + BigInt((next() % 9) - 4), BigInt(pick(records))]);
    for (let place = 0; place < width; place++) bytes[offset + place] = Number((value >> BigInt(8 * place)) & 255n);
    return bytes;
  }
  function flipBit(bytes: Uint8Array) {
    bytes[anywhere()] ^= 1 << (next() % 8);
    return bytes;
  }
  function splice(bytes: Uint8Array) {
    const [from, to, length] = [anywhere(), anywhere(), 1 + (next() % 40)];
    const part = archive.subarray(from, from + length);
    return pick([
      replace(bytes, to, to + part.length, part),
      replace(bytes, to, to, part),
      replace(bytes, to, to + length, part.subarray(0, 0)),
    ]);
  }
  function repeatRecord(bytes: Uint8Array) {
    const [from, to] = anyRecord();
    return replace(bytes, from, pick([from, to]), archive.subarray(...anyRecord()));
  }
  const truncate = (bytes: Uint8Array) =>
    pick([bytes.slice(0, anywhere()), bytes.slice(anywhere()), bytes.slice(0, -1 - (next() % 24))]);

  const ways = [setField, setField, setField, setField, flipBit, flipBit, splice, repeatRecord, truncate];
  return () => {
    let bytes: Uint8Array = archive.slice();
    for (let left = pick([1, 1, 2, 3]); left > 0; left--) bytes = pick(ways)(bytes);
    return bytes;
  };
}
