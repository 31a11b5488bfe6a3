import fc from 'fast-check';
import { FakeFileSystem } from 'millrace/fs';
import { extractZip } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { archiveOf, FoldingFileSystem, TARGETS, treeOf } from './support.js';

describe.each(Object.entries(TARGETS))('on %s', (_, onTarget) => {
  test('confines absolute names, drives and backslashes, and reports duplicates', () =>
    onTarget(async (fs, base) => {
      const archive = await archiveOf(
        ['a', 'old'],
        ['C:\\d\\b', '2'],
        ['//d/./c', '3'],
        ['a', '1'],
        ['/'],
        ['..e\0', '4'],
      );
      const { duplicates, ...counts } = await extractZip(archive, fs, `${base}/out`);
      expect(await treeOf(fs, `${base}/out`)).toEqual({ a: '1', d: '/', 'd/b': '2', 'd/c': '3', '..e_': '4' });
      expect(duplicates.map(({ name }) => name)).toEqual(['a']);
      expect(counts).toEqual({ bytesWritten: 4, entryCount: 5 });
    }));

  test.each([
    [[['../x']]],
    [[['a/../../x']]],
    [[['..\\x']]],
    [[['.. /x']]],
    [[['l', '-> ..']]],
    [[['l', '-> /x']]],
    [[['l', '-> C:x']]],
    [[['d/l', '-> ..\\..\\x']]],
    [
      [
        ['d/up', '-> ..'],
        ['l', '-> d/up/..'],
      ],
    ],
  ])('refuses %j before it writes', (pairs) =>
    onTarget(async (fs, base) => {
      const extracting = extractZip(await archiveOf(['first', '1'], ...pairs), fs, `${base}/out`);
      await expect(extracting).rejects.toMatchObject({ code: 'INVALID_PATH' });
      expect(await treeOf(fs, base)).toEqual({});
    }),
  );

  test('keeps both entries when names clash, so a file never goes through a link', () =>
    onTarget(async (fs, base) => {
      await extractZip(await archiveOf(['/a', '1'], ['a', '2'], ['l', '-> .'], ['l/x', '3']), fs, base);
      expect(await treeOf(fs, base)).toEqual({ a: '2', 'a (2)': '1', l: '/', 'l/x': '3', 'l (2)': '-> .' });
    }));

  test('makes links that stay inside, and replaces them without following them', () =>
    onTarget(async (fs, base) => {
      await extractZip(await archiveOf(['d/l', '-> ../m'], ['m', '-> f'], ['f', 'text']), fs, base);
      expect(await fs.read(`${base}/d/l`, (source) => source.readUtf8())).toBe('text');
      await extractZip(await archiveOf(['m', '-> d']), fs, base, { overwrite: true });
      expect(await treeOf(fs, base)).toEqual({ d: '/', 'd/l': '-> ../m', m: '-> d', f: 'text' });
    }));

  test.each([
    ['door/x', true, 'INVALID_PATH'],
    ['door/', true, 'INVALID_PATH'],
    ['alias', true, 'INVALID_PATH'],
    ['dangling', true, 'INVALID_PATH'],
    ['file', false, 'ALREADY_EXISTS'],
    ['file/x', true, 'NOT_A_DIRECTORY'],
    ['folder', true, 'IS_A_DIRECTORY'],
  ])('refuses %s for what the target holds', (name, overwrite, code) =>
    onTarget(async (fs, base) => {
      await fs.createDirectories(`${base}/out/folder`);
      for (const path of ['outside', 'out/file']) await fs.write(`${base}/${path}`, 'old');
      for (const [link, target] of Object.entries({ door: '..', alias: '../outside', dangling: '../new' })) {
        await fs.createSymlink(`${base}/out/${link}`, target);
      }
      const before = await treeOf(fs, base);
      const extracting = extractZip(await archiveOf(['first'], [name]), fs, `${base}/out`, { overwrite });
      await expect(extracting).rejects.toMatchObject({ code });
      expect(await treeOf(fs, base)).toEqual(before);
    }),
  );
});

test.each([
  ['A', 'a'],
  ['D/x', 'd/x'],
  ['\u00e9', 'e\u0301'],
])('%s and %s are two files, or an error on a disk that folds names', async (first, second) => {
  const archive = await archiveOf([first, '1'], [second, '2']);
  const [exact, folding] = [new FakeFileSystem(), new FoldingFileSystem(new FakeFileSystem())];
  // The second round finds the files of the first.
  for (let round = 0; round < 2; round++) {
    await extractZip(archive, exact, '/', { overwrite: true });
    expect(await treeOf(exact, '/')).toMatchObject({ [first]: '1', [second]: '2' });
    await expect(extractZip(archive, folding, '/', { overwrite: true })).rejects.toMatchObject({
      code: 'ALREADY_EXISTS',
    });
    expect(await folding.read(`/${first}`, (source) => source.readUtf8())).toBe('1');
  }
});

test('no archives, one after another, write or lead outside, whether or not the disk folds names', async () => {
  const pathOf = (...names) =>
    fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/'));
  const link = pathOf('..', '..', '.', 'a', 'A', 'b').map((target) => `-> ${target}`);
  const pairs = fc.array(fc.tuple(pathOf('a', 'A', 'b', 'c'), fc.oneof(fc.constant('text'), link)), { maxLength: 3 });
  let linkCount = 0;
  const property = fc.asyncProperty(fc.array(pairs, { maxLength: 4 }), fc.boolean(), async (archives, folds) => {
    const fs = folds ? new FoldingFileSystem(new FakeFileSystem()) : new FakeFileSystem();
    await fs.createDirectory('/out');
    for (const archive of archives) {
      await extractZip(await archiveOf(...archive), fs, '/out', { overwrite: true }).catch((error) =>
        expect(error.code).toMatch(/^(INVALID_PATH|ALREADY_EXISTS|(IS|NOT)_A_DIRECTORY)$/),
      );
    }
    expect((await fs.list('/')).map(String)).toEqual(['/out']);
    for await (const path of fs.listRecursively('/out')) {
      if ((await fs.metadata(path)).symlinkTarget) linkCount++;
      expect((await fs.canonicalize(path).catch(() => path)).startsWith('/out')).toBe(true);
    }
  });
  await fc.assert(property, { numRuns: 300 });
  expect(linkCount).toBeGreaterThan(20);
});
