import fc from 'fast-check';
import { zipLength } from 'millrace/zip';
import { expect, test } from 'vitest';
import { streamOf, text } from '../support/data.js';
import { INPUTS, KIB, MIB, watchPool, zip } from '../support/zip-helpers.js';

watchPool();

const SELF_SIZED = ['string', 'Uint8Array', 'ArrayBuffer', 'ByteString', 'Blob', 'File'];

test('zipLength is the length that zipStream writes', async () => {
  const optional = (fields) => fc.record(fields, { requiredKeys: [] });
  const comment = fc.string({ unit: 'grapheme' });
  const entry = fc.record({
    name: fc.stringMatching(/^\/?[aAé水:]{1,3}$/u),
    kind: fc.constantFrom('directory', ...Object.keys(INPUTS)),
    size: fc.oneof(fc.nat(3), fc.constantFrom(256 * KIB - 1, 256 * KIB, 256 * KIB + 1)),
    options: optional({
      comment,
      zip64: fc.boolean(),
      lastModified: fc.nat(),
      lastAccessed: fc.nat(),
      created: fc.nat(),
    }),
  });
  const property = fc.asyncProperty(
    fc.uniqueArray(entry, { selector: ({ name }) => name.replace('/', ''), maxLength: 6 }),
    optional({ comment, zip64: fc.boolean(), portableNames: fc.boolean() }),
    async (model, options) => {
      const entries = model.map(({ name, kind, size, options }) =>
        kind === 'directory'
          ? { ...options, name: `${name}/` }
          : {
              ...options,
              name,
              data: INPUTS[kind](new Uint8Array(size)),
              size: SELF_SIZED.includes(kind) ? undefined : size,
            },
      );
      const length = zipLength(entries, { ...options, compress: false });
      expect((await zip(entries, { ...options, compress: false })).length).toBe(length);
    },
  );
  await fc.assert(property);
});

test.each([8 * MIB, 8 * MIB + 1])('zipLength is exact for %i bytes', async (size) => {
  const bytes = new Uint8Array(size);
  const entries = [bytes, new Blob([bytes]), streamOf(bytes)].map((data, index) => ({
    name: `${index}`,
    data,
    size,
    compress: false,
  }));
  expect(zipLength(entries)).toBe((await zip(entries)).length);
});

test('zipLength counts a string in bytes', async () => {
  const entries = [{ name: 'a', data: 'é水😀\ud800', compress: false }];
  expect(zipLength(entries)).toBe((await zip(entries)).length);
});

test('zipLength refuses by name an entry whose length it cannot know', () => {
  expect(() => zipLength([{ name: 'deflated', data: 'abc', compress: true }])).toThrow('deflated');
  expect(() => zipLength([{ name: 'judged', data: 'abc' }])).toThrow('judged');
  expect(() => zipLength([{ name: 'unsized', data: streamOf(text(9)), compress: false }])).toThrow('unsized');
});
