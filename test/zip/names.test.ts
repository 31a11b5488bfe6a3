import fc from 'fast-check';
import { ZipWriter } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { concat } from '../support/data.js';
import { recordingOutput, watchPool, WRITERS, zip } from '../support/zip-helpers.js';
import { parseZip, UTF8_FLAG } from '../support/zip-parser.js';

watchPool();

async function written(names, options?, write = zip) {
  return parseZip(
    await write(
      names.map((name) => ({ name })),
      options,
    ),
  ).entries.map(({ name }) => name);
}

describe.each(Object.entries(WRITERS))('%s', (_, write) => {
  test('keeps ordinary names as they are', async () => {
    const names = [
      'a',
      'A',
      '__proto__',
      'constructor',
      '..a',
      'b../c',
      '...',
      'é',
      'e\u0301',
      'x:y?',
      'CON',
      '水'.repeat(21_845),
    ];
    expect(await written(names, {}, write)).toEqual(names);
  });

  test('drops leading slashes', async () => {
    expect(await written(['/a', '///b/c', '/d/'], {}, write)).toEqual(['a', 'b/c', 'd/']);
  });

  test.each(['..', '../a', 'a/../b', 'a/..', '/../', '..\\a', 'a\\..\\b', 'a\0b', '', '/'])(
    'refuses %j by name',
    async (name) => {
      const error = await written([name], {}, write).catch((error) => error);
      expect(['TypeError', 'RangeError']).toContain(error.name);
      expect(error.message).toContain(JSON.stringify(name));
    },
  );

  test('refuses a name over 65,535 bytes, with a message of a readable length', async () => {
    const error = await written(['水'.repeat(21_845) + 'a'], {}, write).catch((error) => error);
    expect(error.message).toMatch(/水.*65,?535/);
    expect(error.message.length).toBeLessThan(500);
  });

  test.each([
    ['twin', 'twin'],
    ['twin', '/twin'],
    ['twin/', 'twin/'],
    ['twin', 'twin/'],
    ['twin\ud800', 'twin\ud801'],
  ])('refuses %j followed by %j', async (...names) => {
    await expect(written(names, {}, write)).rejects.toThrow('twin');
  });
});

test('a name that is not a string is a TypeError', async () => {
  for (const name of [undefined, 7]) await expect(written([name])).rejects.toThrow(TypeError);
});

test('a name beyond ASCII has the UTF-8 flag', async () => {
  expect(parseZip(await zip([{ name: 'é' }])).entries[0].flags & UTF8_FLAG).toBe(UTF8_FLAG);
});

test('directory() adds the slash, and file() refuses one', async () => {
  const output = recordingOutput();
  const writer = new ZipWriter(output.stream);
  await Promise.all([writer.directory('a'), writer.directory('b/'), writer.close()]);
  expect(parseZip(concat(output.chunks)).entries.map(({ name }) => name)).toEqual(['a/', 'b/']);
  await expect(new ZipWriter(recordingOutput().stream).file('c/', 'abc')).rejects.toThrow('c/');
});

describe('portableNames', () => {
  const portable = (names) => written(names, { portableNames: true });

  test('leaves portable names alone', async () => {
    const names = ['a/', 'a/b.txt', 'a/c.txt', '.hidden', 'console.txt', 'com10', 'é水😀'];
    expect(await portable(names)).toEqual(names);
  });

  test('numbers clashes before the extension', async () => {
    expect(await portable(['a.txt', 'A.txt', 'a.txt'])).toEqual(['a.txt', 'A (2).txt', 'a (3).txt']);
  });

  test('numbers 5,000 equal names', async () => {
    expect(new Set(await portable(Array(5_000).fill('photo.jpg'))).size).toBe(5_000);
  });

  test('gives names that Windows and macOS can all extract side by side', async () => {
    const part = fc.constantFrom(
      ...['a', 'A', 'a.', 'a ', 'a (2)', 'a?', 'a*', 'a_', '<>:"|', 'a\\b', '\x01', 'é', 'e\u0301', 'É', '...', ' '],
      ...['CON', 'nul.txt', 'Com1.tar.gz', 'LPT9', 'aux ', 'prn .txt'],
    );
    const name = fc.tuple(fc.array(part, { minLength: 1, maxLength: 3 }), fc.constantFrom('', '', '/'));
    const property = fc.asyncProperty(
      fc.array(
        name.map(([parts, end]) => parts.join('/') + end),
        { maxLength: 12 },
      ),
      async (given) => {
        given = given.filter((name, index) => !name.endsWith('/') || given.indexOf(name) === index);
        const names = await portable(given);
        expect(names.map((name) => name.endsWith('/'))).toEqual(given.map((name) => name.endsWith('/')));
        for (const part of names.flatMap((name) => name.replace(/\/$/, '').split('/'))) {
          expect(part).not.toMatch(/^$|[<>:"\\|?*]|\p{Cc}|[. ]$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)/iu);
        }
        const folded = names.map((name) => name.normalize().toLowerCase());
        for (const file of folded.filter((name) => !name.endsWith('/'))) {
          expect(folded.filter((other) => other === file || other.startsWith(`${file}/`))).toEqual([file]);
        }
      },
    );
    await fc.assert(property, { numRuns: 300 });
  });
});

test.each([
  ['a/b', 'is a duplicate'],
  ['a/..', 'contains ".."'],
  ['a/c\\..', 'contains ".."'],
  ['a/c\0', 'contains NUL'],
  ['a/\ud801', 'is a duplicate'],
  ['a/.', 'is a duplicate'],
])('%j is refused right after files of the same directory', async (name, why) => {
  const entries = ['a/\ud800', 'a/b', name].map((each) => ({ name: each }));
  await expect(zip(entries)).rejects.toThrow(why);
});
