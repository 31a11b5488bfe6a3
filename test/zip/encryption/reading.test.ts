import { execFileSync } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { Buffer, CorruptError, toSource } from 'millrace';
import { openZip, PasswordRequiredError, WrongKeyError } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { decryptEntry } from '../../../src/zip/encryption/decrypt.js';
import { openZipCrypto } from '../../../src/zip/encryption/zip-crypto.js';
import { firstDifference, noise, text } from '../../support/data.js';
import { inTemporaryDirectory } from '../../support/oracles.js';
import { expectBytes, watchPool, zip } from '../../support/zip-helpers.js';

watchPool();

const password = 'secret';
const FILES = { empty: new Uint8Array(), short: text(17), text: text(400_001), noise: noise(150_003) };

/** The archive that a shell command makes of `FILES`, as `a.zip`. */
function archiveBy(command: string) {
  return inTemporaryDirectory(async (cwd) => {
    for (const [name, data] of Object.entries(FILES)) await writeFile(`${cwd}/${name}`, data);
    execFileSync('sh', ['-c', command.replace('FILES', Object.keys(FILES).join(' '))], { cwd });
    return new Uint8Array(await readFile(`${cwd}/a.zip`));
  });
}

async function read(archive: Uint8Array, name: string, password?: string) {
  const fileSystem = await openZip(archive, { password });
  try {
    return await fileSystem.read(`/${name}`, (source) => source.readByteArray());
  } finally {
    await fileSystem.close();
  }
}

describe.each([
  '7z a -mem=AES128 -psecret a.zip FILES',
  '7z a -mem=AES192 -psecret a.zip FILES',
  '7z a -mem=AES256 -psecret a.zip FILES',
  '7z a -mem=ZipCrypto -psecret a.zip FILES',
  'zip -q -e -P secret a.zip FILES',
  'zip -q -e -P secret - FILES | cat > a.zip',
  'bsdtar --format zip --options zip:encryption=aes256 --passphrase secret -cf a.zip FILES',
])('%s', (command) => {
  test('opens, and tells a missing password, a wrong one and damage apart', async () => {
    const archive = await archiveBy(command);
    for (const [name, data] of Object.entries(FILES)) expectBytes(await read(archive, name, password), data, name);
    await expect(read(archive, 'text')).rejects.toMatchObject({
      code: 'PASSWORD_REQUIRED',
      cause: expect.any(PasswordRequiredError),
    });
    // ZipCrypto's check lets one wrong password in 256 through, to fail on the content.
    const errors = [];
    for (const wrong of ['a', 'b', 'c', 'd']) errors.push(await read(archive, 'text', wrong).catch((error) => error));
    expect(errors.some((error) => error.cause instanceof WrongKeyError)).toBe(true);
    for (const { code } of errors) expect(['WRONG_KEY', 'CORRUPT']).toContain(code);
    archive[Math.floor(archive.length / 2)] ^= 1;
    const codes = [];
    for (const name in FILES) await read(archive, name, password).catch(({ code }) => codes.push(code));
    expect(codes).toEqual(['CORRUPT']);
  });
});

test.each([
  ['UTF-8', 'pässwörd', [...new TextEncoder().encode('pässwörd')]],
  ['windows-1252', 'pä€', [0x70, 0xe4, 0x80]],
  ['code page 437', 'pä¥', [0x70, 0x84, 0x9d]],
  ['code page 850', 'pø', [0x70, 0x9b]],
  ['windows-1251', 'да', [0xe4, 0xe0]],
  ['code page 866', 'да', [0xa4, 0xa0]],
])('a password in %s opens', async (_name, password, bytes) => {
  const escaped = bytes.map((byte) => `\\${byte.toString(8)}`).join('');
  const archive = await archiveBy(`zip -q -0 -X -P "$(printf '${escaped}')" a.zip short`);
  const stored = archive.subarray(30 + 'short'.length).subarray(0, 12 + FILES.short.length);
  // The high byte of the time, since `zip` gives an encrypted entry a descriptor.
  const checkByte = archive[11];
  const readAll = async (decrypt) => toSource(await decrypt(new Buffer().write(stored))).readByteArray();
  const readThrough = async (decrypt) => {
    if (firstDifference(await readAll(decrypt), FILES.short) >= 0) throw new CorruptError('wrong content');
  };
  const entry = {
    name: 'short',
    compressedSize: stored.length,
    password,
    aesStrength: undefined,
    checkByte,
    readThrough,
  };
  expectBytes(await readAll((source) => decryptEntry(source, entry)), FILES.short);
});

test("the content decides between encodings that both pass ZipCrypto's check", async () => {
  const encodings = [new TextEncoder().encode('ä'), Uint8Array.of(0x84)];
  const decrypted = (stored, encoding) => {
    const bytes = stored.slice();
    openZipCrypto(encoding)(bytes);
    return bytes;
  };
  let stored = noise(40);
  for (let seed = 2; new Set(encodings.map((encoding) => decrypted(stored, encoding)[11])).size > 1; seed++) {
    stored = noise(40, seed);
  }
  const readAll = async (decrypt) => toSource(await decrypt(new Buffer().write(stored))).readByteArray();
  for (const encoding of encodings) {
    const plain = decrypted(stored, encoding);
    const readThrough = async (decrypt) => {
      if (firstDifference(await readAll(decrypt), plain.subarray(12)) >= 0) throw new CorruptError('wrong content');
    };
    const entry = {
      name: 'a',
      compressedSize: 40,
      password: 'ä',
      aesStrength: undefined,
      checkByte: plain[11],
      readThrough,
    };
    expectBytes(await readAll((source) => decryptEntry(source, entry)), plain.subarray(12));
  }
});

describe('AES', () => {
  /** The stored bytes of an entry with this content. */
  async function storedForm(data: Uint8Array) {
    const start = 30 + 'a'.length + 11;
    return (await zip([{ name: 'a', data }], { password, compress: false })).slice(start, start + data.length + 28);
  }

  function open(stored: Uint8Array, chunkSize: number, overrides = {}) {
    const rest = new Buffer().adopt(stored);
    const state = { isClosed: false };
    const source = {
      read: (sink, byteCount) => rest.read(sink, Math.min(byteCount, chunkSize)),
      close: () => void (rest.clear(), (state.isClosed = true)),
    };
    const entry = { compressedSize: stored.length, password, aesStrength: 3, checkByte: 0, ...overrides };
    return { state, opening: decryptEntry(source, entry) };
  }

  test.each([1, 7, 16, 1000])('reads in chunks of %i, and withholds the end of a changed entry', async (chunkSize) => {
    for (const data of [text(0), text(1), text(100)]) {
      const stored = await storedForm(data);
      const { state, opening } = open(stored, chunkSize);
      const source = toSource(await opening);
      expectBytes(await source.readByteArray(), data);
      await source.close();
      expect(state.isClosed).toBe(true);

      for (const index of [18, stored.length - 1]) {
        const changed = await open(stored.with(index, stored[index] ^ 1), chunkSize).opening;
        const given = new Buffer();
        const drain = async () => {
          while ((await changed.read(given, 1000)) >= 0);
        };
        await expect(drain()).rejects.toMatchObject({ code: 'CORRUPT' });
        expect(given.readByteArray().length).toBeLessThan(Math.max(data.length, 1));
      }
    }
  });

  test('every failure has its code, and closes the stored bytes', async () => {
    const stored = await storedForm(text(40));
    const cases = [
      ['PASSWORD_REQUIRED', stored, { password: undefined }],
      ['WRONG_KEY', stored.with(16, stored[16] ^ 1), {}],
      ['CORRUPT', stored, { aesStrength: 4 }],
      ...[0, 17, 18, 27, 67].flatMap((size) => [
        ['CORRUPT', stored.slice(0, size), {}],
        ['CORRUPT', stored.slice(0, size), { compressedSize: stored.length }],
      ]),
    ] as [string, Uint8Array, object][];
    for (const [code, bytes, overrides] of cases) {
      const { state, opening } = open(bytes, 1000, overrides);
      await expect(opening.then((source) => toSource(source).readByteArray())).rejects.toMatchObject({ code });
      expect(state.isClosed).toBe(true);
    }
  });

  test.each([true, false])('openZip checks the authentication code, with compress: %s', async (compress) => {
    for (const data of Object.values(FILES)) {
      const archive = await zip([{ name: 'a', data }], { password, compress });
      expectBytes(await read(archive, 'a', password), data);
      // The last byte before the central directory.
      archive[new DataView(archive.buffer).getUint32(archive.length - 6, true) - 1] ^= 1;
      await expect(read(archive, 'a', password)).rejects.toMatchObject({ code: 'CORRUPT' });
    }
  });
});
