import { afterEach, describe, expect, test, vi } from 'vitest';
import { streamOf, text } from '../support/data.js';
import { MIB, watchPool, WRITERS, zip, zipOne } from '../support/zip-helpers.js';
import { parseZip, STORED, TIMESTAMP_FIELD, UTF8_FLAG } from '../support/zip-parser.js';

watchPool();
afterEach(() => void vi.unstubAllEnvs());

/** The flags of an extended timestamp field, then its times in seconds. */
function timestampsOf(header) {
  const field = header.extra.get(TIMESTAMP_FIELD);
  return (
    field && [field[0], ...Array.from({ length: field.length >> 2 }, (_, index) => field.readUInt32LE(1 + 4 * index))]
  );
}

describe.each([
  ['UTC', [2021, 12, 31, 23, 30, 10]],
  ['America/Los_Angeles', [2021, 12, 31, 15, 30, 10]],
  ['Asia/Kathmandu', [2022, 1, 1, 5, 15, 10]],
  ['Pacific/Kiritimati', [2022, 1, 1, 13, 30, 10]],
])('in %s', (zone, dosTime) => {
  test('the DOS time is local, and the extra field is UTC', async () => {
    vi.stubEnv('TZ', zone);
    const millis = Date.UTC(2021, 11, 31, 23, 30, 11, 999);
    for (const lastModified of [millis, new Date(millis)]) {
      const entry = await zipOne({ data: 'abc', lastModified });
      expect(entry.dosTime).toEqual(dosTime);
      for (const header of [entry, entry.local]) expect(timestampsOf(header)).toEqual([1, Math.floor(millis / 1000)]);
    }
  });

  test('DOS times are clamped, not wrapped', async () => {
    vi.stubEnv('TZ', zone);
    for (const lastModified of [0, -1e12, -8.64e15, new Date(1979, 11, 31, 23, 59, 59)]) {
      expect((await zipOne({ lastModified })).dosTime).toEqual([1980, 1, 1, 0, 0, 0]);
    }
    for (const lastModified of [new Date(2108, 0, 1), 8.64e15]) {
      expect((await zipOne({ lastModified })).dosTime).toEqual([2107, 12, 31, 23, 59, 58]);
    }
  });

  test("no time is written unless one is given, not even a File's own", async () => {
    vi.stubEnv('TZ', zone);
    const entry = await zipOne({ data: new File(['abc'], 'a', { lastModified: 1e12 }) });
    expect([entry.dosTime, entry.extra.size, entry.local.extra.size]).toEqual([[1980, 1, 1, 0, 0, 0], 0, 0]);
  });
});

test('the extra field keeps 1970 and 2037', async () => {
  for (const lastModified of [0, Date.UTC(2037, 0, 1)]) {
    expect(timestampsOf(await zipOne({ lastModified }))).toEqual([1, lastModified / 1000]);
  }
});

test.each([1900, 2040, 2200])('the year %i goes in the NTFS field, and does not wrap in the Unix one', async (year) => {
  const lastModified = Date.UTC(year, 0, 1);
  const entry = await zipOne({ lastModified });
  expect(timestampsOf(entry)).toBeUndefined();
  expect(entry.extra.get(0x000a).readBigUInt64LE(8)).toBe(BigInt(lastModified - Date.UTC(1601, 0, 1)) * 10_000n);
});

test('the local header has the accessed and created times', async () => {
  const all = await zipOne({ lastModified: 1e12, lastAccessed: new Date(2e12), created: 5e11 });
  expect(timestampsOf(all.local)).toEqual([7, 1e9, 2e9, 5e8]);
  expect(timestampsOf(all)[1]).toBe(1e9);
  expect(timestampsOf((await zipOne({ created: 5e11 })).local)).toEqual([4, 5e8]);
});

describe.each(Object.entries(WRITERS))('%s', (_, write) => {
  test('writes Unix modes', async () => {
    const { entries } = parseZip(
      await write([
        { name: 'a' },
        { name: 'b/' },
        { name: 'c', mode: 0o4755 },
        { name: 'd/', mode: 0o700 },
        { name: 'e', mode: 0o100600 },
        { name: 'f', mode: 0 },
      ]),
    );
    expect(entries.map(({ mode }) => mode.toString(8))).toEqual([
      '100644',
      '40755',
      '104755',
      '40700',
      '100600',
      '100000',
    ]);
    for (const { host } of entries) expect(host).toBe(3);
  });

  test('writes a directory only when asked, stored and with no descriptor', async () => {
    const { entries } = parseZip(await write([{ name: 'a/b/c', data: 'abc' }, { name: 'd/' }], { compress: true }));
    expect(entries.map(({ name }) => name)).toEqual(['a/b/c', 'd/']);
    expect(entries[1]).toMatchObject({ method: STORED, size: 0, descriptor: undefined, dosAttributes: 0x10 });
  });

  test('writes comments as UTF-8, up to 65,535 bytes', async () => {
    for (const comment of ['é😀', '水'.repeat(21_845)]) {
      const archive = parseZip(await write([{ name: 'a', comment }], { comment }));
      expect([archive.comment, archive.entries[0].comment]).toEqual([comment, comment]);
      expect(archive.entries[0].flags & UTF8_FLAG).toBe(UTF8_FLAG);
    }
  });

  test.each(
    [
      ['comment', '水'.repeat(21_846)],
      ['comment', 7],
      ['compress', 'yes'],
      ['level', 10],
      ['level', 1.5],
      ['size', -1],
      ['size', NaN],
      ['mode', -1],
      ['mode', 0o200000],
      ['mode', '755'],
      ['lastModified', new Date(NaN)],
      ['lastModified', 'yesterday'],
      ['lastAccessed', Infinity],
      ['created', NaN],
    ].map(([key, value]) => ({ key, value })),
  )('refuses a bad `$key` of an entry (%#)', async ({ key, value }) => {
    const error = await write([{ name: 'odd.bin', data: 'abc', [key]: value }]).catch((error) => error);
    expect(['TypeError', 'RangeError']).toContain(error.name);
    expect(error.message).toContain(key);
    expect(error.message).toContain('odd.bin');
  });

  test('refuses bad options of the archive', async () => {
    for (const options of [{ level: -2 }, { compress: 'yes' }, { comment: 'x'.repeat(65_536) }]) {
      await expect(write([], options)).rejects.toThrow(Object.keys(options)[0]);
    }
  });

  test('refuses an archive comment that readers would take for the end record', async () => {
    await expect(write([], { comment: `PK\x05\x06${'\0'.repeat(18)}` })).rejects.toThrow('comment');
  });
});

test('data for a directory is refused, not dropped', async () => {
  await expect(zip([{ name: 'folder/', data: 'abc' }])).rejects.toThrow('folder/');
});

test('version 2.0 is declared unless Zip64 is used', async () => {
  const archive = parseZip(
    await zip([{ name: 'a/' }, { name: 'b', data: text(99) }, { name: 'c', data: streamOf(text(MIB)) }]),
  );
  expect(archive.zip64).toBe(false);
  for (const header of archive.entries.flatMap((entry) => [entry, entry.local])) {
    expect([header.versionNeeded, header.extra.size]).toEqual([20, 0]);
  }
});
