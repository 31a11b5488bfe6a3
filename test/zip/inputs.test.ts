import fc from 'fast-check';
import { Buffer } from 'millrace';
import { ZipWriter } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { concat, noise, streamOf, text } from '../support/data.js';
import { expectBytes, INPUTS, KIB, MIB, watchPool, WRITERS, zip, zipOne } from '../support/zip-helpers.js';
import { DEFLATED, parseZip, STORED } from '../support/zip-parser.js';

watchPool();

const around = (size) => [size - 1, size, size + 1];

describe.each(Object.entries(WRITERS))('%s', (_, write) => {
  test.each(Object.entries(INPUTS))('takes a %s', async (_, make) => {
    const cases = [0, 1, 300 * KIB].flatMap((size) =>
      ['auto', true, false].map((compress) => ({ name: `${size}-${compress}`, bytes: text(size), compress })),
    );
    const { entries } = parseZip(await write(cases.map(({ bytes, ...entry }) => ({ ...entry, data: make(bytes) }))));
    expect(entries.map(({ name }) => name)).toEqual(cases.map(({ name }) => name));
    cases.forEach(({ name, bytes }, index) => expectBytes(entries[index].data, bytes, name));
    expect(entries.slice(-3).map(({ method }) => method)).toEqual([DEFLATED, DEFLATED, STORED]);
  });

  test('writes an archive with no entries as a lone end record', async () => {
    const archive = await write([]);
    expect([archive.length, parseZip(archive).count]).toEqual([22, 0]);
  });

  test('agrees with a list of names and bytes', async () => {
    const size = fc.oneof(fc.nat(40), fc.nat(40 * KIB), fc.constantFrom(...around(256 * KIB)));
    const entry = fc.record({
      name: fc.stringMatching(/^[a-zé水 ]{1,9}$/u),
      parts: fc.array(fc.tuple(fc.constantFrom(text, noise), size, fc.nat(2)), { maxLength: 3 }),
      kind: fc.constantFrom(...Object.keys(INPUTS).filter((kind) => kind !== 'string')),
      sized: fc.boolean(),
      options: fc.record(
        {
          compress: fc.constantFrom('auto', true, false),
          level: fc.integer({ min: 1, max: 9 }),
          zip64: fc.boolean(),
          comment: fc.string({ unit: 'grapheme' }),
          lastModified: fc.nat(),
        },
        { requiredKeys: [] },
      ),
    });
    const property = fc.asyncProperty(
      fc.uniqueArray(entry, { selector: (e) => e.name, maxLength: 6 }),
      async (model) => {
        const contents = model.map(({ parts }) => concat(parts.map(([make, size, seed]) => make(size, seed))));
        const archive = await write(
          model.map(({ name, kind, sized, options }, index) => ({
            ...options,
            name,
            data: INPUTS[kind](contents[index]),
            size: sized ? contents[index].length : undefined,
          })),
        );
        const { entries } = parseZip(archive);
        expect(entries.map((e) => [e.name, e.comment])).toEqual(model.map((e) => [e.name, e.options.comment ?? '']));
        contents.forEach((bytes, index) => expectBytes(entries[index].data, bytes));
      },
    );
    await fc.assert(property, { numRuns: 20 });
  });
});

describe('sizes at the edges', () => {
  const sizes = [8 * KIB, 16 * KIB, 64 * KIB, 256 * KIB, 512 * KIB].flatMap(around);

  test.each(['Uint8Array', 'Blob', 'ReadableStream', 'function'])('of a unit and a block, from a %s', async (kind) => {
    for (const whole of [text(513 * KIB), noise(513 * KIB)]) {
      const contents = sizes.map((size) => whole.subarray(0, size));
      const archive = await zip(
        contents.map((bytes) => ({ name: `${bytes.length}`, data: INPUTS[kind](bytes) })),
        { level: 1 },
      );
      const { entries } = parseZip(archive);
      contents.forEach((bytes, index) => expectBytes(entries[index].data, bytes, `at ${bytes.length}`));
    }
  });

  test.each(around(8 * MIB))('of what is held in hand: %i', async (size) => {
    const bytes = noise(size);
    for (const data of [bytes, new Blob([bytes]), streamOf(bytes)]) {
      const entry = await zipOne({ data });
      expectBytes(entry.data, bytes);
      expect(entry.method === STORED && entry.descriptor !== undefined, 'stored with a descriptor').toBe(false);
    }
  });
});

test('a string is written as UTF-8, with its mark kept and a lone surrogate replaced', async () => {
  const data = '\ufeffé水😀\ud800'.repeat(40_000);
  expectBytes((await zipOne({ data })).data, new TextEncoder().encode(data));
});

test('a missing `data` and a Response with no body are empty files', async () => {
  for (const entry of [{}, { data: new Response(null, { status: 204 }) }]) expect((await zipOne(entry)).size).toBe(0);
});

test("a Response's Content-Length, which is stale once a body is inflated, is not trusted", async () => {
  const data = new Response('longer than five', { headers: { 'content-length': '5' } });
  expect(String((await zipOne({ data })).data)).toBe('longer than five');
});

test('a generator may reuse its array', async () => {
  const array = new Uint8Array(10_000);
  async function* data() {
    for (let value = 0; value < 60; value++) yield array.fill(value);
  }
  const expected = Uint8Array.from({ length: 600_000 }, (_, offset) => offset / 10_000);
  expectBytes((await zipOne({ data: data() })).data, expected);
});

test("the caller's array is neither changed nor part of the output", async () => {
  const data = noise(MIB);
  const chunks = [];
  const writer = new ZipWriter(new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
  await writer.file('first', data);
  expectBytes(data, noise(MIB));
  data.fill(0);
  await writer.close();
  expectBytes(parseZip(concat(chunks)).entries[0].data, noise(MIB));
});

test.each(
  Object.entries({
    'does not wait for its writes': (sink) => ['a', 'b', 'c'].forEach((part) => void sink.writeUtf8(part)),
    'writes to the buffer': (sink) => sink.buffer.writeUtf8('abc'),
    flushes: async (sink) => {
      await sink.writeUtf8('a');
      await sink.flush();
      await sink.writeUtf8('bc');
    },
    'closes the sink itself': async (sink) => {
      await sink.writeUtf8('abc');
      await sink.close();
    },
  }),
)('a function that %s loses nothing', async (_, data) => {
  const { entries } = parseZip(
    await zip([
      { name: 'a', data },
      { name: 'b', data: 'next' },
    ]),
  );
  expect(entries.map((entry) => String(entry.data))).toEqual(['abc', 'next']);
});

test('ZipWriter writes to a Sink and closes it', async () => {
  const buffer = new Buffer();
  const calls = [];
  const writer = new ZipWriter({
    write: (source, byteCount) => buffer.write(source, byteCount),
    flush() {},
    close: () => void calls.push('close'),
    abort: () => void calls.push('abort'),
  });
  await writer.file('a', 'abc');
  await writer.close();
  expect(calls).toEqual(['close']);
  expect(String(parseZip(buffer.readByteArray()).entries[0].data)).toBe('abc');
});
