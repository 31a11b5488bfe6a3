import { execFileSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { Uint8ArrayReader, Uint8ArrayWriter, ZipReader } from '@zip.js/zip.js';
import fc from 'fast-check';
import { zipLength, ZipWriter } from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';
import { afterEach, expect, test, vi } from 'vitest';
import { pakoCodec } from '../../../src/zip/codec/pako-codec.js';
import { withLookahead } from '../../../src/zip/codec/pipeline.js';
import { concat, noise, streamOf, text } from '../../support/data.js';
import { inTemporaryDirectory } from '../../support/oracles.js';
import {
  expectBytes,
  INPUTS,
  KIB,
  MIB,
  recordingOutput,
  watchedInput,
  watchPool,
  WRITERS,
  zip,
} from '../../support/zip-helpers.js';

watchPool();
afterEach(() => void vi.unstubAllGlobals());

const password = 'correct horse';
const LONG = text(600 * KIB + 5);
const pipelined = withLookahead({ ...wasmCodec, lookahead: MIB });

const list = (archive) => new ZipReader(new Uint8ArrayReader(archive), { useWebWorkers: false }).getEntries();
const open = (entry, password?) => entry.getData(new Uint8ArrayWriter(), { password, checkSignature: true });

/** Every form of entry, with `content` beside its one-pass `data`. */
function everyForm() {
  const whole = (name, content, options = {}) => ({ name, content, data: content, ...options });
  const streamed = (name, options = {}) => ({ name, content: LONG, data: streamOf(LONG, 70_001), ...options });
  return [
    whole('empty', new Uint8Array()),
    whole('one', text(1)),
    whole('falls back to stored', text(17)),
    whole('deflated', LONG, { lastModified: 1_700_000_000_000 }),
    whole('noise', noise(100_003)),
    streamed('streamed'),
    streamed('sized', { size: LONG.length }),
    streamed('stored with a descriptor', { compress: false }),
    streamed('zip64', { zip64: true }),
  ];
}

test.each([
  ['zipStream', pakoCodec],
  ['ZipWriter', pipelined],
])('7-Zip, bsdtar and zip.js open every form of entry from %s', async (writer, codec) => {
  const entries = everyForm();
  const expected = concat(entries.map(({ content }) => content));
  const archive = await WRITERS[writer]([...entries, { name: 'folder/' }], { password, codec });
  await inTemporaryDirectory(async (cwd) => {
    await writeFile(`${cwd}/a.zip`, archive);
    const run = (command, ...parameters) => execFileSync(command, parameters, { cwd, maxBuffer: 64 * MIB });
    expectBytes(run('7z', 'x', '-so', `-p${password}`, 'a.zip'), expected, '7z');
    expect(String(run('7z', 't', `-p${password}`, 'a.zip'))).not.toMatch(/warning/i);
    expectBytes(run('bsdtar', '--passphrase', password, '-xOf', 'a.zip'), expected, 'bsdtar');
  });
  const listed = await list(archive);
  expect(listed.pop()).toMatchObject({ directory: true, encrypted: false, compressedSize: 0 });
  for (const [index, entry] of listed.entries()) {
    expect(entry).toMatchObject({ encrypted: true, version: 51, extraFieldAES: { vendorVersion: 2, strength: 3 } });
    expectBytes(await open(entry, password), entries[index].content, entry.filename);
  }
});

test('a stored entry too large to hold has its exact length, and opens', async () => {
  const entries = [{ name: 'large', data: noise(8 * MIB + 1) }];
  const options = { password, compress: false };
  const archive = await zip(entries, options);
  expect(archive.length).toBe(zipLength(entries, options));
  expectBytes(await open((await list(archive))[0], password), entries[0].data);
});

test('zipLength is exact for any mix of entries', async () => {
  const entry = fc.record({
    size: fc.constantFrom(0, 1, 15, 16, 17, 256 * KIB, 256 * KIB + 1),
    kind: fc.constantFrom('Uint8Array', 'Blob', 'ReadableStream'),
    password: fc.constantFrom(undefined, 'own'),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(entry, { maxLength: 4 }), fc.constantFrom(undefined, password), async (all, password) => {
      const files = all.map((file, index) => ({
        ...file,
        name: `${index}`,
        data: INPUTS[file.kind](LONG.subarray(0, file.size)),
      }));
      const entries = [...files, { name: 'folder/' }];
      const options = { password, compress: false };
      const length = zipLength(entries, options);
      expect((await zip(entries, options)).length).toBe(length);
    }),
    { seed: 6, numRuns: 20 },
  );
});

test('the bytes that encryption adds count towards Zip64', () => {
  const overheadOf = (size) => zipLength([{ name: 'a', size }], { password, compress: false }) - size;
  // A field of 20 bytes in the local header, and a descriptor that is 8 bytes wider.
  expect(overheadOf(0xffffffff - 27) - overheadOf(0xffffffff - 28)).toBe(20 + 8);
});

test("an entry's password wins, and an undefined one inherits", async () => {
  const entries = [
    { name: 'own', data: 'first', password: 'pässwörd 🔑' },
    { name: 'inherits', data: 'second', password: undefined },
  ];
  const [own, inherits] = await list(await zip(entries, { password }));
  expect(String(Buffer.from(await open(own, 'pässwörd 🔑')))).toBe('first');
  await expect(open(own, password)).rejects.toThrow();
  expect(String(Buffer.from(await open(inherits, password)))).toBe('second');
  expect((await list(await zip(entries))).map(({ encrypted }) => encrypted)).toEqual([true, false]);
});

test('neither the content, its CRC nor a repeat shows in the output', async () => {
  const content = Buffer.from('a secret 16 long'.repeat(20_000));
  const entries = () => [
    { name: 'a', data: content },
    { name: 'b', data: content },
    { name: 'c', data: streamOf(content) },
  ];
  const plain = Buffer.from(await zip(entries(), { compress: false }));
  const archive = Buffer.from(await zip(entries(), { compress: false, password }));
  expect(archive.includes('a secret')).toBe(false);
  expect(archive.includes(password)).toBe(false);
  const blocks = new Set();
  for (const { offset } of await list(archive)) {
    const start = offset + 30 + 1 + 11;
    expect(archive.readUInt32LE(offset + 14)).toBe(0);
    blocks.add(archive.toString('hex', start, start + 16));
    for (let at = 0; at < content.length; at += 16)
      blocks.add(archive.toString('hex', start + 18 + at, start + 34 + at));
  }
  expect(blocks.size).toBe(3 * 20_001);
  expect(archive.subarray(-250).includes(plain.subarray(14, 18))).toBe(false);
});

test('a bad password is a bad argument, and is not repeated in the message', () => {
  expect(() => zipLength([], { password: '' })).toThrow(RangeError);
  expect(() => zipLength([], { password: 1234 as never })).toThrow(new TypeError('password must be a string'));
});

test('works without crypto.subtle', async () => {
  vi.stubGlobal('crypto', { getRandomValues: crypto.getRandomValues.bind(crypto) });
  const archive = await zip([{ name: 'a', data: LONG }], { password });
  vi.unstubAllGlobals();
  expectBytes(await open((await list(archive))[0], password), LONG);
});

test.each([pakoCodec, pipelined])('an abort at any moment ends the archive and frees the pool', async (codec) => {
  for (const turnCount of [0, 1, 2, 4, 8, 16]) {
    const [output, input, reason] = [recordingOutput(), watchedInput(), new Error('on purpose')];
    const writer = new ZipWriter(output.stream, { password, codec, compress: false });
    writer.file('whole', LONG);
    const writing = writer.file('endless', input.stream);
    for (let turn = 0; turn < turnCount; turn++) await new Promise((resolve) => setTimeout(resolve));
    await writer.abort(reason);
    await expect(writing).rejects.toBe(reason);
    expect(input.cancelled).toBe(true);
    await vi.waitFor(() => expect(output.state).toBe('aborted'));
  }
});
