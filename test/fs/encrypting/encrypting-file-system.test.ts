import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decryptSource, encryptSource } from '../../../src/crypto/index.js';
import { EncryptingFileSystem, ForwardingFileSystem } from '../../../src/fs/index.js';
import { concat, noise } from '../../support/data.js';
import { expectBytes } from '../../support/streams.js';
import { append, bytesOf, CHUNK, KEY, setUp } from './support.js';

const STORED_CHUNK = CHUNK + 28;
const decrypted = async (raw) => decryptSource(await bytesOf(raw), { key: KEY }).readByteArray();

test('random operations agree with an array, and leave the documented format', async () => {
  const nearEdge = fc.tuple(fc.nat(4), fc.integer({ min: -1, max: 1 })).map(([n, d]) => Math.max(0, n * CHUNK + d));
  const size = fc.oneof(nearEdge, fc.nat(4 * CHUNK));
  const kind = fc.constantFrom('write', 'sink', 'append', 'put', 'put', 'resize', 'read', 'skip');
  const property = fc.asyncProperty(fc.array(fc.tuple(kind, size, size), { maxLength: 12 }), async (steps) => {
    const { raw, fs } = setUp();
    let handle = await fs.openReadWrite('/f');
    let model = new Uint8Array(0);
    const grown = (length) => concat([model, new Uint8Array(Math.max(0, length - model.length))]);
    for (const [index, [step, offset, length]] of steps.entries()) {
      const data = noise(length, index + 1);
      if (step === 'write') {
        await handle.close();
        await fs.write('/f', (model = data));
        handle = await fs.openReadWrite('/f');
      } else if (step === 'sink') {
        const sink = await fs.sink('/f');
        await sink.write((model = data));
        await sink.close();
      } else if (step === 'append') {
        await append(fs, data);
        model = concat([model, data]);
      } else if (step === 'put' && length > 0) {
        await handle.write(offset, data);
        (model = grown(offset + length)).set(data, offset);
      } else if (step === 'resize') {
        await handle.resize(length);
        model = grown(length).slice(0, length);
      } else if (step === 'read') {
        const count = await handle.read(offset, data);
        expectBytes(data.subarray(0, Math.max(0, count)), model.subarray(offset, offset + length));
      } else {
        const rest = await fs.read('/f', async (source) => (await source.seekForward(offset), source.readByteArray()));
        expectBytes(rest, model.subarray(offset));
      }
      expectBytes(await decrypted(raw), model);
      expect([await handle.size(), (await fs.metadata('/f')).size]).toEqual([model.length, model.length]);
    }
    await handle.close();
    await raw.checkNoOpenFiles();
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
});

test.each([65_536, 2 ** 21])('megabytes survive each way of writing, in chunks of %i', async (chunkSize) => {
  const { raw, fs } = setUp(chunkSize);
  const data = noise(5_000_000);
  await fs.write('/f', data);
  await append(fs, data);
  const handle = await fs.openReadWrite('/f');
  await handle.write(7_000_000, data);
  await handle.resize(14_000_000);
  await handle.close();
  expectBytes(await bytesOf(fs), concat([data, data.subarray(0, 2_000_000), data, new Uint8Array(2_000_000)]));
  await raw.checkNoOpenFiles();
});

test('a stream from encryptSource opens after a move, with the bare key, and keeps its chunk size', async () => {
  const { raw } = setUp();
  const key = await crypto.subtle.importKey('raw', KEY, 'AES-GCM', false, ['encrypt']);
  const fs = new EncryptingFileSystem(raw, key);
  await raw.write('/g', encryptSource(noise(3000), { key, chunkSize: CHUNK }));
  await fs.atomicMove('/g', '/f');
  await append(fs, noise(10));
  expect((await fs.metadata('/f')).size).toBe(3010);
  expectBytes(await decrypted(raw), concat([noise(3000), noise(10)]));
});

test('one can wrap another, even through a wrapper', async () => {
  const fs = new EncryptingFileSystem(new ForwardingFileSystem(setUp().fs), KEY);
  await append(fs, noise(10));
  await append(fs, noise(20));
  expectBytes(await bytesOf(fs), concat([noise(10), noise(20)]));
});

test('a rewritten chunk never has a nonce again', async () => {
  const { raw, fs } = setUp();
  const handle = await fs.openReadWrite('/f');
  const nonces = new Set();
  for (let round = 0; round < 20; round++) {
    await (round % 2 ? handle.resize(1) : handle.write(0, noise(5)));
    nonces.add((await bytesOf(raw)).subarray(64, 76).join());
  }
  await handle.close();
  expect(nonces.size).toBe(20);
});

test('an append, a seek and metadata move no more on a big file than on a small one', async () => {
  const costs = [];
  for (const chunkCount of [4, 1000]) {
    const { spy, fs } = setUp();
    await fs.write('/f', noise(chunkCount * CHUNK + 5));
    await append(fs, noise(2000));
    await fs.metadata('/f');
    await fs.read('/f', async (source) => (await source.skip(chunkCount * CHUNK), source.readByte()));
    costs.push(spy.byteCount);
  }
  expect(costs[1]).toBe(costs[0]);
});

test('a wrong key opens nothing and changes nothing', async () => {
  const { raw, fs } = setUp();
  await fs.write('/f', 'secret');
  const before = await bytesOf(raw);
  const other = new EncryptingFileSystem(raw, noise(32, 8));
  for (const method of ['source', 'appendingSink', 'openReadOnly', 'openReadWrite'])
    await expect(other[method]('/f')).rejects.toMatchObject({ code: 'WRONG_KEY' });
  expectBytes(await bytesOf(raw), before);
  await raw.checkNoOpenFiles();
});

test('a changed, cut, added or reordered byte is CORRUPT, and an append does not hide a cut', async () => {
  const { raw, fs } = setUp();
  await fs.write('/f', noise(2 * CHUNK + 50));
  const good = await bytesOf(raw);
  const [second, third] = [64 + STORED_CHUNK, 64 + 2 * STORED_CHUNK];
  const cuts = [10, 64, 92, second, second + 28, third, third + 28, good.length - 1].map((end) => good.slice(0, end));
  const damaged = [
    ...[0, 7, 20, 45, 60, 64, 500, second, good.length - 1].map((at) => good.with(at, good[at] ^ 1)),
    ...cuts,
    new Uint8Array(0),
    concat([good, new Uint8Array(1)]),
    concat([good.slice(0, 64), good.slice(second, third), good.slice(64, second), good.slice(third)]),
  ];
  for (const bytes of damaged) {
    await raw.write('/f', bytes);
    await expect(bytesOf(fs)).rejects.toMatchObject({ code: 'CORRUPT' });
    if (cuts.includes(bytes)) await expect(append(fs, noise(CHUNK))).rejects.toMatchObject({ code: 'CORRUPT' });
    expectBytes(await bytesOf(raw), bytes);
  }
  await raw.checkNoOpenFiles();
});

test('files that do not open can still be described, listed and deleted', async () => {
  const { raw, fs } = setUp();
  await raw.write('/empty', '');
  await raw.write('/foreign', noise(500));
  await new EncryptingFileSystem(raw, noise(32, 8)).write('/other', 'secret');
  const sizes = [];
  for await (const path of fs.listRecursively('/')) sizes.push([await fs.exists(path), (await fs.metadata(path)).size]);
  expect(sizes).toEqual([0, null, null].map((size) => [true, size]));
  await fs.deleteRecursively('/');
  expect(await raw.list('/')).toEqual([]);
});

test('bad arguments are refused before a file is touched', async () => {
  const { raw, fs } = setUp();
  expect(() => new EncryptingFileSystem(raw, 'password')).toThrow(/got a string/);
  expect(() => new EncryptingFileSystem(raw, { key: KEY, chunkSize: 3000 })).toThrow(RangeError);
  await fs.write('/f', noise(5));
  await expect(fs.sink('/f', { timeoutMillis: -1 })).rejects.toThrow(RangeError);
  await expect(fs.sink('/f', { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
  const handle = await fs.openReadWrite('/f');
  await expect(handle.resize(2 ** 50)).rejects.toMatchObject({ code: 'LIMIT' });
  await expect(handle.close()).rejects.toMatchObject({ code: 'LIMIT' });
  expectBytes(await bytesOf(fs), noise(5));
});
