import { Buffer } from 'millrace';
import { zipLength } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { writeCentralHeader, writeDescriptor, writeEndRecords } from '../../src/zip/write/records.js';
import { streamOf, text } from '../support/data.js';
import { MIB, watchPool, zip, zipOne } from '../support/zip-helpers.js';
import { parseCentralHeader, parseDescriptor, parseEnd } from '../support/zip-parser.js';

watchPool();

// 0xFFFF in the count means "see the Zip64 record", so 65,535 entries already need one.
test.each([
  [65_534, false],
  [65_535, true],
  [65_536, true],
])('%i entries have a Zip64 end record: %s', async (count, zip64) => {
  const entries = Array.from({ length: count }, (_, index) => ({ name: `${index}`, compress: false }));
  const archive = await zip(entries);
  const end = parseEnd(archive);
  expect(end).toMatchObject({ count, zip64 });
  expect(parseCentralHeader(archive, end.start - 46 - 5)).toMatchObject({ name: `${count - 1}`, versionNeeded: 20 });
  expect(zipLength(entries)).toBe(archive.length);
});

test('`zip64` reserves wide sizes in the header, and the descriptor agrees', async () => {
  for (const [entry, options] of [[{ zip64: true }], [{}, { zip64: true }]]) {
    const { local, descriptor, compressedSize } = await zipOne({ data: streamOf(text(MIB)), ...entry }, options);
    expect(local).toMatchObject({ versionNeeded: 45, widened: ['size', 'compressedSize'] });
    expect(descriptor.end - local.end - compressedSize).toBe(24);
  }
});

function bytesOf(write, ...parameters) {
  const buffer = new Buffer();
  write(buffer, ...parameters);
  return buffer.readByteArray();
}

const RECORD = {
  name: 'a',
  comment: '',
  times: [],
  mode: 0o100644,
  method: 8,
  crc: 7,
  size: 1,
  compressedSize: 2,
  offset: 3,
};

describe.each([0xfffffffe, 0xffffffff, 2 ** 32, 2 ** 40 + 5])('at %i', (value) => {
  const isWide = value >= 0xffffffff;

  test.each([['size'], ['compressedSize'], ['offset'], ['size', 'compressedSize', 'offset']].map((keys) => [keys]))(
    'the central header holds %j',
    (keys) => {
      const fields = Object.fromEntries(keys.map((key) => [key, value]));
      const header = parseCentralHeader(bytesOf(writeCentralHeader, { ...RECORD, ...fields }));
      expect(header).toMatchObject({ ...fields, widened: isWide ? keys : [], versionNeeded: isWide ? 45 : 20 });
    },
  );

  test.each(['size', 'compressedSize'])('the descriptor widens only for a %s that does not fit', (key) => {
    const bytes = bytesOf(writeDescriptor, { ...RECORD, [key]: value });
    expect(parseDescriptor(bytes, 0, value > 0xffffffff ? 8 : 4)).toMatchObject({ [key]: value, end: bytes.length });
  });

  test.each(['size', 'offset'])("the end records hold the directory's %s", (key) => {
    const directory = { entryCount: 1, size: 47, offset: 31, [key]: value };
    const end = parseEnd(bytesOf(writeEndRecords, directory, ''), directory.offset + directory.size);
    expect(end).toMatchObject({ [key]: value, zip64: isWide });
  });
});
