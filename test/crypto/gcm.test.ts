import { createCipheriv, createDecipheriv, createHash, hkdfSync } from 'node:crypto';
import fc from 'fast-check';
import { decryptSink, decryptSource, encryptSink, encryptSource, openEncrypted, WrongKeyError } from 'millrace/crypto';
import { describe, expect, test, vi } from 'vitest';
import { ChunkCipher } from '../../src/crypto/gcm/chunk-cipher.js';
import { chunksOf, concat, noise, streamOf } from '../support/data.js';
import {
  checkPoolAfterEach,
  expectBytes,
  RecordingSink,
  RecordingSource,
  RecordingStream,
  stalledStream,
  turn,
} from '../support/streams.js';

checkPoolAfterEach();

const key = noise(32, 7);
const chunkSize = 1024;
const offsetOf = (index: number) => 64 + index * (chunkSize + 28);
const encrypt = (plain: Uint8Array, secret: Uint8Array | CryptoKey = key) =>
  encryptSource(plain, { key: secret, chunkSize }).readByteArray();
const decrypt = (stored: Uint8Array, secret: Uint8Array | CryptoKey = key) =>
  decryptSource(stored, { key: secret }).readByteArray();

/** A second reader, written from docs/encryption.md. */
function decryptWithNode(stored: Uint8Array, secret: Uint8Array) {
  const label = Buffer.from('millrace aes-gcm 1');
  const header = Buffer.from(stored.subarray(0, 64));
  expect(header.toString('latin1', 0, 7)).toBe('MRAGCM\x01');
  expect(header.subarray(56)).toEqual(createHash('sha256').update(header.subarray(0, 56)).digest().subarray(0, 8));
  const salt = header.subarray(8, 40);
  if (secret.length === 16 || secret.length === 32) {
    const cipher = createCipheriv(secret.length === 16 ? 'aes-128-gcm' : 'aes-256-gcm', secret, salt.subarray(0, 12));
    secret = concat([cipher.setAAD(label).update(Buffer.alloc(32)), cipher.final(), cipher.getAuthTag()]);
  }
  const streamKey = new Uint8Array(hkdfSync('sha256', secret, salt, label, 32));
  const keyCheck = createCipheriv('aes-256-gcm', streamKey, Buffer.alloc(12)).update(Buffer.alloc(16));
  expect(header.subarray(40, 56)).toEqual(keyCheck);
  const chunks = [...chunksOf(stored.subarray(64), 2 ** header[7] + 28)];
  return concat(
    chunks.flatMap((chunk, index) => {
      const place = Buffer.alloc(9, 0);
      place.writeBigUInt64BE(BigInt(index));
      place[8] = Number(index === chunks.length - 1);
      const decipher = createDecipheriv('aes-256-gcm', streamKey, chunk.subarray(0, 12));
      decipher.setAAD(concat([header, place])).setAuthTag(chunk.subarray(-16));
      return [decipher.update(chunk.subarray(12, -16)), decipher.final()];
    }),
  );
}

describe('the format', () => {
  test('a stored stream of version 1 opens', async () => {
    const stored = Buffer.from(
      'TVJBR0NNARATuj2KACOK1Wt5hbmJ1v64G7+tAfhw++tAQfIDRXySDoITt/VtUfuDatstPE2r' +
        '/5D+cA1XWQCkkvKPiTdE3RX9McPJ/82YnHV7WVEBO0IUh09xs1EwqMBeUBTkX2qRePyeBez/',
      'base64',
    );
    const secret = Uint8Array.from({ length: 32 }, (_, index) => index);
    expect(await decryptSource(stored, { key: secret }).readUtf8()).toBe('Meet at the mill');
  });

  test.each([16, 24, 32, 64])('node:crypto reads what a key of %i bytes wrote', async (keySize) => {
    for (const size of [0, 1, 65535, 65536, 140_000]) {
      const stored = await encryptSource(noise(size), { key: noise(keySize) }).readByteArray();
      expect(stored.length).toBe(64 + size + 28 * (Math.floor(size / 65536) + 1));
      expectBytes(decryptWithNode(stored, noise(keySize)), noise(size));
    }
  });

  test('salts and nonces are fresh', async () => {
    const streams = [await encrypt(new Uint8Array(2048)), await encrypt(new Uint8Array(2048))];
    const starts = streams.flatMap((stored) =>
      [8, ...[0, 1, 2].map(offsetOf)].map((at) => stored.subarray(at, at + 12).join()),
    );
    expect(new Set(starts).size).toBe(8);
  });

  test('a chunk can be sealed again in place', async () => {
    const plain = noise(3000);
    const stored = await encrypt(plain);
    const cipher = await ChunkCipher.parse(key, stored);
    expect(cipher.storedSizeOf(3000)).toBe(stored.length);
    plain.fill(9, 1024, 2048);
    stored.set(await cipher.sealChunk(1, plain.slice(1024, 2048)), cipher.storedOffsetOf(1));
    expectBytes(await decrypt(stored), plain);
  });

  test('every writer and reader agree, wherever the bytes are cut', async () => {
    const sizes = fc.oneof(fc.nat(6000), fc.constantFrom(0, 1023, 1024, 1025, 2048));
    const cuts = fc.array(fc.integer({ min: 20, max: 3000 }), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(sizes, cuts, fc.nat(), async (size, steps, position) => {
      const plain = noise(size, size);
      const encrypted = new RecordingStream();
      const sink = encryptSink(encrypted.output, { key, chunkSize });
      for (const piece of chunksOf(plain, steps)) await sink.write(piece).then(() => sink.flush());
      await sink.close();
      expectBytes(await decryptSource(streamOf(encrypted.bytes, steps), { key }).readByteArray(), plain);
      const decrypted = new RecordingSink();
      const opener = decryptSink(decrypted, { key });
      await opener.writeAll(encryptSource(streamOf(plain, steps), { key, chunkSize }));
      await opener.close();
      expectBytes(decrypted.bytes, plain);
      const reader = await openEncrypted(position % 2 ? new Blob([encrypted.bytes]) : encrypted.bytes, { key });
      expect(reader.size).toBe(size);
      for (const offset of [0, position % (size + 1), size])
        expectBytes(await reader.source(offset).readByteArray(), plain.subarray(offset));
    });
    await fc.assert(property, { seed: 3, numRuns: 40 });
  });
});

describe('keys', () => {
  test.each([
    [16, 'AES-GCM', 'encrypt'],
    [32, 'AES-GCM', 'encrypt'],
    [40, 'HKDF', 'deriveKey'],
    [40, 'HKDF', 'deriveBits'],
  ] as const)("%i bytes and their %s key for %s open each other's streams", async (size, name, usage) => {
    const imported = await crypto.subtle.importKey('raw', noise(size), name, false, [usage]);
    expectBytes(await decrypt(await encrypt(noise(9), imported), noise(size)), noise(9));
    expectBytes(await decrypt(await encrypt(noise(9), noise(size)), imported), noise(9));
  });

  test('the caller may wipe its key at once', async () => {
    const secret = Buffer.from(key);
    const source = encryptSource(noise(9), { key: secret });
    secret.fill(0);
    expectBytes(await decrypt(await source.readByteArray()), noise(9));
  });

  test('a wrong key is named, and cancels the input', async () => {
    const stored = await encrypt(noise(9));
    await expect(openEncrypted(stored, { key: noise(32) })).rejects.toThrow(WrongKeyError);
    const { stream, cancelReasons } = stalledStream(stored);
    await expect(decryptSource(stream, { key: noise(32) }).readByte()).rejects.toMatchObject({ code: 'WRONG_KEY' });
    await turn();
    expect(cancelReasons).toHaveLength(1);
  });

  test('bad arguments throw before the output is locked', async () => {
    const { output } = new RecordingStream();
    const decryptOnly = await crypto.subtle.importKey('raw', key, 'AES-GCM', false, ['decrypt']);
    expect(() => encryptSink(output, undefined as never)).toThrow(/key must be bytes or a CryptoKey/);
    expect(() => encryptSink(output, { key: 'secret' as never })).toThrow(/got a string$/);
    expect(() => encryptSink(output, { key: noise(15) })).toThrow(RangeError);
    expect(() => decryptSink(output, { key: decryptOnly })).toThrow(/usage "encrypt"/);
    for (const size of [512, 3000, 2 ** 25])
      expect(() => encryptSink(output, { key, chunkSize: size })).toThrow(RangeError);
    expect(output.locked).toBe(false);
    const reader = await openEncrypted(await encrypt(noise(9)), { key });
    expect(() => reader.source(10)).toThrow(RangeError);
  });
});

describe('damage', async () => {
  const plain = noise(3500);
  const stored = await encrypt(plain);
  const other = await encrypt(plain);
  const chunk = (index: number, from = stored) => from.subarray(offsetOf(index), offsetOf(index + 1));
  const header = stored.subarray(0, 64);
  const flipped = (offset: number) => stored.map((byte, index) => (index === offset ? byte ^ 1 : byte));

  /** Every reader must refuse `damaged`, having given no more than its first `soundChunks`. */
  async function expectRefused(damaged: Uint8Array, soundChunks: number, code = 'CORRUPT') {
    await expect(decrypt(damaged)).rejects.toMatchObject({ code });
    await expect(
      openEncrypted(damaged, { key }).then((reader) => reader.source().skip(reader.size)),
    ).rejects.toMatchObject({ code });
    const output = new RecordingSink();
    const sink = decryptSink(output, { key });
    for (const piece of chunksOf(damaged, 500)) void sink.write(piece);
    await expect(sink.close()).rejects.toMatchObject({ code });
    expect(output.calls).toContain('abort');
    expect(output.calls).not.toContain('close');
    expect(output.bytes.length).toBeLessThanOrEqual(soundChunks * chunkSize);
    expectBytes(output.bytes, plain.subarray(0, output.bytes.length));
  }

  test('any changed byte of the header', async () => {
    for (let offset = 0; offset < 64; offset++) await expectRefused(flipped(offset), 0);
  });

  test('a changed nonce, ciphertext or tag', async () => {
    for (const index of [0, 1, 2, 3])
      for (const offset of [0, 12, chunk(index).length - 1])
        await expectRefused(flipped(offsetOf(index) + offset), index);
  });

  test('chunks swapped, repeated, dropped or from another stream', async () => {
    for (const middle of [[chunk(2), chunk(1)], [chunk(0), chunk(2)], [chunk(2)], [chunk(1, other), chunk(2)]])
      await expectRefused(concat([header, chunk(0), ...middle, chunk(3)]), 1);
  });

  test('a cut, in a chunk or at its border', async () => {
    for (const size of [0, 3, 7, 63]) await expectRefused(stored.subarray(0, size), 0);
    for (const index of [0, 1, 3])
      for (const extra of [0, 1, 28, chunk(index).length - 1])
        await expectRefused(stored.subarray(0, offsetOf(index) + extra), index);
  });

  test('bytes after the end', async () => {
    for (const extra of [noise(1), noise(offsetOf(4) - stored.length), stored])
      await expectRefused(concat([stored, extra]), 3);
  });

  test('a newer version', () => expectRefused(concat([stored.subarray(0, 6), Uint8Array.of(2)]), 0, 'UNSUPPORTED'));

  test('a chunk size out of range, with a right checksum', async () => {
    const forged = stored.slice().fill(40, 7, 8);
    forged.set(createHash('sha256').update(forged.subarray(0, 56)).digest().subarray(0, 8), 56);
    await expect(decrypt(forged)).rejects.toThrow(/chunk size of 2\^40/);
  });

  test('random access reads past a damaged chunk that it does not need', async () => {
    const reader = await openEncrypted(flipped(100), { key });
    expectBytes(await reader.source(1024).readByteArray(), plain.subarray(1024));
  });
});

describe('streaming', () => {
  test('abort writes no last chunk', async () => {
    const output = new RecordingSink();
    const sink = encryptSink(output, { key, chunkSize });
    await sink.write(noise(2500));
    await sink.flush();
    await sink.abort(new Error('stop'));
    expect(output.bytes.length).toBe(offsetOf(2));
    await expect(decrypt(output.bytes)).rejects.toMatchObject({ code: 'CORRUPT' });
  });

  test('an abort in the middle of close writes nothing more', async () => {
    const output = new RecordingSink();
    const sink = encryptSink(output, { key });
    await sink.write(noise(100));
    await sink.flush();
    const reason = new Error('stop');
    const sealing = vi.spyOn(crypto.subtle, 'encrypt').mockImplementationOnce(async () => {
      await sink.abort(reason);
      return new ArrayBuffer(116);
    });
    await expect(sink.close()).rejects.toBe(reason);
    sealing.mockRestore();
    await turn();
    expect(output.bytes.length).toBe(64);
  });

  test('an output that fails ends a writeAll that waits for its input', async () => {
    const failure = new Error('The disk is gone');
    const output = new WritableStream<Uint8Array>({
      start: (controller) => void turn().then(() => controller.error(failure)),
    });
    await expect(encryptSink(output, { key }).writeAll(stalledStream().stream)).rejects.toBe(failure);
  });

  test('reads only a few chunks ahead', async () => {
    const input = new RecordingSource(noise(4_000_000));
    await using source = decryptSource(encryptSource(input, { key }), { key });
    await source.skip(1_000_000);
    expect(input.offset).toBeLessThan(1_000_000 + 4 * 65536);
  });
});
