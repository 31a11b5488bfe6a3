import { openZip } from 'millrace/zip';
import { expect, test } from 'vitest';
import { concat, noise } from '../../support/data.js';
import { build, bytesOf, crcOf, field, pack, SparseHandle, textsOf } from './hand-built.js';

const FILES = [
  { name: 'a', data: 'first' },
  { name: 'b', data: 'second', method: 8 },
];
const TEXTS = { a: 'first', b: 'second' };
const inner = build([{ name: 'inner', data: 'x' }]);
const withFirst = (changes) => build([{ ...FILES[0], ...changes }, FILES[1]]);
const described = (descriptor) => withFirst({ flags: 8, descriptor });
const crc = crcOf('first');

test.each(
  Object.entries({
    'a prefix that offsets ignore': build(FILES, { prefix: 'stub' }),
    'a prefix that offsets count': build(FILES, { prefix: 'stub', base: 4 }),
    'a prefix that was cut off': build(FILES, { base: 400 }),
    'another zip as a prefix': build(FILES, { prefix: inner }),
    'the PK00 marker': build(FILES, { prefix: 'PK00' }),
    'the PK78 marker': build(FILES, { prefix: 'PK\x07\x08', base: 4 }),
    'much trailing junk': concat([build(FILES), noise(300_000)]),
    'signatures in the comment': build(FILES, { comment: 'PK\x05\x06'.repeat(16_000) }),
    'an empty zip in the comment': build(FILES, { comment: build([]), prefix: 'stub' }),
    'a zip in the comment': build(FILES, { comment: inner }),
    'a comment that is cut short': build(FILES, { comment: 'comment' }).slice(0, -3),
    'bytes before the end record': build(FILES, { gap: 'gap' }),
    'Zip64 with a prefix and extensible data': build(FILES, { prefix: 'stub', zip64: 'extensible' }),
    'a Zip64 field of one value': withFirst({ compressedSize: -1, extra: field(1, pack('8', 5)) }),
    'a Zip64 field with needless values': withFirst({ offset: -1, extra: field(1, pack('888', 5, 5, 0)) }),
    'padded extra fields': withFirst({ extra: new Uint8Array(7) }),
    'an extra field that overruns': withFirst({ extra: pack('221', 0x5455, 900, 1) }),
    'a bare descriptor': described(pack('444', crc, 5, 5)),
    'a signed, wide descriptor': described(pack('4488', 0x08074b50, crc, 5, 5)),
    'a missing descriptor': described(''),
  }),
)('reads an archive with %s', async (_, archive) => {
  expect(await textsOf(archive)).toEqual(TEXTS);
  expect(await textsOf(new Blob([archive]))).toEqual(TEXTS);
});

const nested = build([{ name: 'nested.zip', data: inner }, ...FILES]);

test.each([
  ['an empty file', new Uint8Array(0), 'CORRUPT', /not a zip/],
  ['noise', noise(100_000), 'CORRUPT', /not a zip/],
  ['a truncated zip', build(FILES).slice(0, -5), 'CORRUPT', /truncated/],
  ['one cut after a nested zip', nested.slice(0, -30), 'CORRUPT', /truncated/],
  ['one cut at the end of a nested zip', nested.slice(0, 40 + inner.length), 'CORRUPT', /truncated/],
  ['a wiped directory', build(FILES).fill(0, -100, -22), 'CORRUPT', /damaged/],
  ['a wiped second record', build(FILES).fill(0, -69, -22), 'CORRUPT', /damaged.*1 of 2/],
  ['entries at one offset', build([FILES[0], { ...FILES[1], offset: 0 }]), 'CORRUPT', /"a" overlaps "b"/],
  ['a local header that reaches into the next', withFirst({ localExtraLength: 9 }), 'CORRUPT', /"a".*overlaps/],
  ['a first part', concat([bytesOf('PK\x07\x08'), noise(99)]), 'UNSUPPORTED', /split/],
  ['a first part that holds a zip', concat([bytesOf('PK\x07\x08'), nested.slice(0, -30)]), 'UNSUPPORTED', /split/],
  ['a last part', build(FILES).fill(2, -18, -17), 'UNSUPPORTED', /split/],
])('refuses %s', async (_, archive, code, message) => {
  await expect(textsOf(archive)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test('an empty archive has an empty root and a comment', async () => {
  const zip = await openZip(build([], { comment: 'é' }).buffer);
  expect([zip.comment, zip.entries, await zip.list('/')]).toEqual(['é', [], []]);
});

test('a count that has wrapped loses no entry', async () => {
  const count = 65_536 + 2;
  const one = build([{ name: 'a' }]);
  const [local, central] = [one.subarray(0, 31), one.subarray(31, 78)];
  const archive = new Uint8Array(78 * count + 22);
  for (let index = 0; index < count; index++) {
    archive.set(local, 31 * index);
    archive.set(central, 31 * count + 47 * index);
    new DataView(archive.buffer).setUint32(31 * count + 47 * index + 42, 31 * index, true);
  }
  archive.set(pack('4222244', 0x06054b50, 0, 0, count, count, 47 * count, 31 * count), 78 * count);
  expect((await openZip(archive)).entries.length).toBe(count);
  await expect(openZip(archive, { maxEntryCount: 10 })).rejects.toMatchObject({ code: 'LIMIT' });
});

test('offsets that wrapped at 4 GiB are read, and a small entry costs under 1 MiB', async () => {
  const large = 3 * 2 ** 30;
  const archive = build([
    { name: 'x', size: large, compressedSize: large },
    { name: 'y', size: large, compressedSize: large, offset: 31 + large },
    { name: 'z', data: 'last', offset: 62 + 2 * large },
  ]);
  archive.set(pack('4', 97 + 2 * large), archive.length - 6);
  const pieces = [
    [0, archive.subarray(0, 31)],
    [62 + 2 * large, archive.subarray(62)],
  ];
  const handle = new SparseHandle(archive.length + 2 * large, pieces);
  expect(await (await openZip(handle)).read('z', (source) => source.readUtf8())).toBe('last');
  expect(handle.reads.reduce((sum, length) => sum + length)).toBeLessThan(2 ** 20);
});

test('odd names stay inside, and none is lost', async () => {
  const names = [
    '../a.txt',
    'a.txt',
    '/abs',
    'C:\\dir\\x',
    'b\\c',
    'n\0l',
    'p',
    'p/q',
    'r/s',
    'r',
    '',
    './d//e',
    '../abs/f',
  ];
  expect(await textsOf(build(names.map((name) => ({ name, data: name }))))).toEqual({
    'a (2).txt': '../a.txt',
    'a.txt': 'a.txt',
    abs: '/abs',
    'dir/x': 'C:\\dir\\x',
    'b/c': 'b\\c',
    n_l: 'n\0l',
    'p (2)': 'p',
    'p/q': 'p/q',
    'r/s': 'r/s',
    'r (2)': 'r',
    _: '',
    'd/e': './d//e',
    'abs (2)/f': '../abs/f',
  });
});

test('long names are told apart, and deep ones are refused', async () => {
  const long = 'x'.repeat(20_000);
  const texts = await textsOf(build(['1', '2'].map((data) => ({ name: long + data, data }))));
  expect(texts).toEqual({ [`${long}1`]: '1', [`${long}2`]: '2' });
  const deep = build([{ name: `${'d/'.repeat(300)}f` }]);
  await expect(openZip(deep)).rejects.toMatchObject({ code: 'LIMIT' });
  await expect(openZip(deep, { maxDepth: 301, maxEntryCount: 99 })).rejects.toMatchObject({ code: 'LIMIT' });
  expect((await openZip(deep, { maxDepth: 301 })).entries[0].path!.segments).toHaveLength(301);
});

const twin = (of) => field(0x7075, pack('14', 1, crcOf(of)), bytesOf('twin'));

test.each([
  ['é', { name: 'é', flags: 0x800, extra: twin('é') }, 'ibm866'],
  ['twin', { name: '?', extra: concat([twin('stale'), twin('?')]) }, 'ibm866'],
  ['twin', { name: '\x01', flags: 0x800, extra: twin('\x01') }, undefined],
  ['?', { name: '?', extra: twin('stale') }, undefined],
  ['表', { name: Uint8Array.of(0x95, 0x5c) }, 'shift_jis'],
  ['├⌐', { name: 'é' }, 'cp437'],
  ['é', { name: 'é' }, undefined],
  ['é', { name: Uint8Array.of(0x82) }, undefined],
])('decodes a name as %s', async (name, entry, nameEncoding) => {
  expect(await textsOf(build([entry]), { nameEncoding })).toEqual({ [name]: '' });
});

const ticks = (millis) => BigInt(millis + 11_644_473_600_000) * 10_000n;

test.each([
  [{ dosTime: 0 }, { lastModifiedAtMillis: null, mode: null }],
  [{ dosTime: 0x005f0000 }, { lastModifiedAtMillis: null }],
  [{ dosTime: 0x28430821 }, { lastModifiedAtMillis: new Date(2000, 1, 3, 1, 1, 2).getTime() }],
  [{ extra: field(0x5455, pack('14', 3, -5)) }, { lastModifiedAtMillis: -5000, lastAccessedAtMillis: null }],
  [{ dosTime: 0x78210000, extra: field(0x5455, pack('14', 1, 2.2e9)) }, { lastModifiedAtMillis: 2.2e12 }],
  [{ extra: field(0x5855, pack('44', 1, 2)) }, { lastModifiedAtMillis: 2000, lastAccessedAtMillis: 1000 }],
  [
    { extra: field(10, pack('422888', 0, 1, 24, ticks(1), 0, ticks(3))) },
    { lastModifiedAtMillis: 1, createdAtMillis: 3 },
  ],
  [
    { host: 0, attributes: 0x10 },
    { isDirectory: true, isImplied: false },
  ],
  [{ attributes: 0o40750 * 65536 }, { isDirectory: true, mode: 0o750 }],
  [
    { attributes: 0x10, data: 'kept', comment: 'note' },
    { size: 4, compressedSize: 4, comment: 'note' },
  ],
])('reads metadata %#', async (entry, metadata) => {
  expect(await (await openZip(build([{ name: 'a', ...entry }]))).metadata('a')).toMatchObject(metadata);
});
