import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { openZip, treeEntries } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { concat, noise, text } from '../../support/data.js';
import { inTemporaryDirectory } from '../../support/oracles.js';
import { expectBytes, MIB, watchPool, zip as write } from '../../support/zip-helpers.js';
import { build, SparseHandle, textsOf } from './hand-built.js';

watchPool();

const readAll = (source) => source.readByteArray();
const link = (name, data) => ({ name, data, attributes: 0o120777 * 65536 });

test.each([
  'zip -qr a.zip in',
  'zip -qr -fz a.zip in',
  'zip -qr - in | cat > a.zip',
  '7z a -mm=Deflate64 a.zip in',
  'bsdtar --format zip -cf - in > a.zip',
  'python3 -m zipfile -c a.zip in',
  'java -m jdk.jartool/sun.tools.jar.Main cfM a.zip in',
])('reads what `%s` writes', (command) =>
  inTemporaryDirectory(async (directory) => {
    const texts = { 'in/empty': '', 'in/sub/large': new TextDecoder().decode(text(300_000)), 'in/small': 'small' };
    mkdirSync(`${directory}/in/sub`, { recursive: true });
    for (const [name, data] of Object.entries(texts)) writeFileSync(`${directory}/${name}`, data);
    execFileSync('sh', ['-c', command], { cwd: directory });
    expect(await textsOf(readFileSync(`${directory}/a.zip`))).toEqual(texts);
  }),
);

test('what is written is read back, all entries at once and at any offset', () => {
  const file = fc.record({
    size: fc.nat(400_000),
    compress: fc.boolean(),
    offsets: fc.array(fc.nat(), { maxLength: 3 }),
  });
  const property = fc.asyncProperty(fc.array(file, { maxLength: 4 }), async (files) => {
    const entries = files.map(({ size, compress }, index) => ({
      name: `d/${index}`,
      data: text(size, index + 1),
      compress,
    }));
    const zip = await openZip(new Blob([await write(entries, { level: 1 })]));
    const check = async ({ name, data }, index) => {
      expectBytes(await zip.read(name, readAll), data);
      const handle = await zip.openReadOnly(name);
      for (const offset of files[index].offsets.map((number) => number % (data.length + 1))) {
        const bytes = new Uint8Array(70_000);
        const count = Math.max(0, await handle.read(offset, bytes));
        expectBytes(bytes.subarray(0, count), data.subarray(offset, offset + bytes.length));
      }
      await handle.close();
    };
    await Promise.all(entries.map(check));
  });
  return fc.assert(property, { seed: 6, numRuns: 12 });
});

describe.each([
  [0, 1000],
  [0, 300_000],
  [8, 1000],
  [8, 300_000],
])('method %i, %i bytes', (method, size) => {
  const data = text(size);
  const stored = method === 8 ? deflateRawSync(data) : data;

  test.each([
    [{ crc: 1 }, /CRC/],
    [{ size: size - 1 }, /more than/],
    [{ size: size + 1 }, /fewer than/],
    [{ stored: stored.subarray(0, -9) }, /ends early|fewer than/],
  ])('damage %# fails a reader of exactly the declared size', async (damage, message) => {
    const zip = await openZip(build([{ name: 'bad', data, method, ...damage }]));
    const failure = { code: 'CORRUPT', entryName: 'bad', message: expect.stringMatching(message) };
    const declared = zip.entries[0].size;
    await expect(zip.read('bad', (source) => source.readByteArray(declared))).rejects.toMatchObject(failure);
    const handle = await zip.openReadOnly('bad');
    await expect(handle.read(0, new Uint8Array(declared))).rejects.toMatchObject(failure);
    await handle.close();
  });
});

test.each([1000, 300_000])('padding after the last block of %i bytes is passed over', async (size) => {
  const data = text(size);
  const stored = concat([deflateRawSync(data), new Uint8Array(70_000)]);
  expectBytes(await (await openZip(build([{ name: 'a', data, method: 8, stored }]))).read('a', readAll), data);
});

test('an unsupported entry is named, and the others stay readable', async () => {
  const entries = [
    { name: 'a', data: 'a', method: 12 },
    { name: 'b', data: 'b', flags: 0x41 },
    { name: 'c', data: 'c' },
  ];
  const zip = await openZip(build(entries));
  await expect(zip.source('a')).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringMatching(/"a".*bzip2/),
  });
  await expect(zip.source('b')).rejects.toThrow(/strong encryption/);
  expect(await zip.read('/c', (source) => source.readUtf8())).toBe('c');
});

test('the last of two entries wins, and the first is still listed', async () => {
  const zip = await openZip(
    build([
      { name: 'a', data: 'old' },
      { name: 'a', data: 'new' },
    ]),
  );
  expect(zip.entries.map(({ path }) => path && String(path))).toEqual([null, '/a']);
  expect(await zip.read('a', (source) => source.readUtf8())).toBe('new');
  expect(await (await zip.entrySource(zip.entries[0])).readUtf8()).toBe('old');
  await expect(zip.entrySource({ ...zip.entries[0] })).rejects.toThrow(TypeError);
});

test('links resolve inside the archive', async () => {
  const links = [link('d/up', '../../../d/f'), link('root', '/d'), link('out', '/etc'), link('loop', 'loop')];
  const zip = await openZip(build([{ name: 'd/f', data: 'f' }, ...links]));
  expect(String(await zip.canonicalize('root/up'))).toBe('/d/f');
  expect(String((await zip.metadata('out')).symlinkTarget)).toBe('/etc');
  await expect(zip.list('out')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(zip.source('loop')).rejects.toMatchObject({ code: 'LINK_LOOP' });
  await expect(zip.source('root')).rejects.toMatchObject({ code: 'IS_A_DIRECTORY' });
});

test('small entries share large reads, a failed read is tried again, and the handle stays open', async () => {
  const entries = Array.from({ length: 400 }, (_, index) => ({ name: `${index}`, data: noise(10_000, index + 1) }));
  const archive = await write(entries, { level: 1 });
  const handle = new SparseHandle(archive.length, [[0, archive]]);
  const zip = await openZip(handle);
  handle.failure = new Error('offline');
  await expect(zip.source('0')).rejects.toThrow('offline');
  handle.failure = undefined;
  for (const { name, data } of entries) expectBytes(await zip.read(name, readAll), data);
  expect(handle.reads.length).toBeLessThan(10);
  await zip.close();
  await expect(zip.list('/')).rejects.toMatchObject({ code: 'CLOSED' });
  expect(await handle.size()).toBe(archive.length);
});

test('a source that is closed early has not read all of a large entry', async () => {
  const archive = build([{ name: 'a', method: 8, data: noise(4 * MIB) }]);
  const handle = new SparseHandle(archive.length, [[0, archive]]);
  await (await openZip(handle)).read('a', (source) => source.readByte());
  expect(handle.reads.reduce((sum, length) => sum + length)).toBeLessThan(MIB);
});

test('a copy of a workbook has the same entries', async () => {
  const names = ['[Content_Types].xml', '_rels/.rels', 'empty/', 'xl/sheets/1.xml'];
  const zip = await openZip(build(names.map((name) => ({ name }))));
  expect((await openZip(await write(treeEntries(zip, '/')))).entries.map(({ name }) => name)).toEqual(names);
});

test('writes, bad arguments and an aborted signal are refused', async () => {
  const archive = build([{ name: 'a' }]);
  const zip = await openZip(archive);
  for (const method of ['write', 'copy', 'delete', 'atomicMove', 'createDirectories', 'openReadWrite']) {
    await expect(zip[method]('a', 'b')).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  }
  await expect(openZip('a.zip' as never)).rejects.toThrow(TypeError);
  await expect(openZip(archive, { nameEncoding: 'klingon' })).rejects.toThrow(RangeError);
  await expect(openZip(archive, { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
  await expect(zip.source('a', { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
});

test.each([1, 2])('a source that is closed after %i of 2 bytes refuses reads', async (byteCount) => {
  const source = await (await openZip(build([{ name: 'a', data: 'ab', method: 8 }]))).source('a');
  await source.readByteArray(byteCount);
  await source.close();
  await expect(source.readByteArray()).rejects.toMatchObject({ code: 'CLOSED' });
});
