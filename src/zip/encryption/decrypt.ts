import { describe } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { CorruptError, EofError, PasswordRequiredError, WrongKeyError } from '../../errors.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import { type Filter, FilterSource } from '../../io/filter.js';
import { pace } from '../../io/pacer.js';
import { quietly } from '../../io/promises.js';
import type { Source } from '../../io/source.js';
import { encodingsOf } from './password-encodings.js';
import { openZipCrypto, ZIP_CRYPTO_HEADER_SIZE } from './zip-crypto.js';

/** What decrypting needs to know of an entry. */
export interface EncryptedEntry {
  name: string;
  /** The size of the stored bytes, with the encryption's header and trailer. */
  compressedSize: number;
  password: string | undefined;
  /** 1, 2 or 3 for AES-128, AES-192 or AES-256, and undefined for ZipCrypto. */
  aesStrength: number | undefined;
  /** For ZipCrypto, the high byte of the CRC, or of the DOS time if the entry has a descriptor. */
  checkByte: number;
}

type Bytes = Uint8Array<ArrayBuffer>;

function damaged({ name }: EncryptedEntry, problem: string): CorruptError {
  return new CorruptError(`The zip entry ${describe(name)} is damaged: ${problem}`);
}

function cutShort(entry: EncryptedEntry): CorruptError {
  return damaged(entry, 'its encrypted data is cut short');
}

/** Removes `byteCount` bytes of `input`, and appends them to `output`, decrypted. */
function decryptInto(output: Buffer, input: Buffer, byteCount: number, decrypt: (bytes: Bytes) => void): void {
  const bytes = input.readByteArray(byteCount);
  decrypt(bytes);
  output.adopt(bytes);
}

async function zipCryptoFilter(
  source: BufferedSource,
  entry: EncryptedEntry,
  passwords: Bytes[],
): Promise<Filter | undefined> {
  const header = await source.readByteArray(ZIP_CRYPTO_HEADER_SIZE);
  const decrypt = passwords.map(openZipCrypto).find((candidate) => {
    const plain = header.slice();
    candidate(plain);
    return plain.at(-1) === entry.checkByte;
  });
  if (!decrypt) return undefined;
  return {
    transform(input, output) {
      decryptInto(output, input, input.size, decrypt);
      return pace();
    },
  };
}

async function aesFilter(
  source: BufferedSource,
  entry: EncryptedEntry,
  passwords: Bytes[],
): Promise<Filter | undefined> {
  const strength = entry.aesStrength!;
  if (![1, 2, 3].includes(strength)) throw damaged(entry, `its AES strength is ${strength}`);
  const { equalBytes, MAC_SIZE, openCipher, saltSizeOf, VERIFIER_SIZE } = await import('./winzip-aes.js');
  const salt = await source.readByteArray(saltSizeOf(strength));
  const verifier = await source.readByteArray(VERIFIER_SIZE);
  let remaining = entry.compressedSize - salt.length - VERIFIER_SIZE - MAC_SIZE;
  if (remaining < 0) throw cutShort(entry);
  for (const password of passwords) {
    await pace();
    const cipher = await openCipher(password, salt);
    if (!equalBytes(cipher.verifier, verifier)) continue;
    const decrypt = (bytes: Bytes): void => cipher.decrypt(bytes);
    const held = new Buffer();
    return {
      transform(input, output) {
        // The read that brings the last bytes is held back whole, until the code after them is checked.
        if (held.write(input).size >= remaining) return undefined;
        remaining -= held.size;
        decryptInto(output, held, held.size, decrypt);
        return pace();
      },
      finish(output) {
        if (held.size < remaining + MAC_SIZE) throw cutShort(entry);
        decryptInto(output, held, remaining, decrypt);
        // A failure drops `output`.
        if (!equalBytes(cipher.finish(), held.readByteArray())) throw damaged(entry, 'it fails authentication');
      },
      cancel: () => held.clear(),
    };
  }
  return undefined;
}

/**
 * Checks the password, and gives the entry's compressed bytes. AES is authenticated before its last bytes are given.
 * Closing the result closes `stored`, and so does a failure.
 */
export async function decryptEntry(stored: Source, entry: EncryptedEntry): Promise<Source> {
  const { name, password, aesStrength } = entry;
  const source = toSource(stored);
  try {
    if (password === undefined) throw new PasswordRequiredError(`The zip entry ${describe(name)} needs a password`);
    const openFilter = aesStrength === undefined ? zipCryptoFilter : aesFilter;
    const filter = await openFilter(source, entry, encodingsOf(password));
    if (!filter) throw new WrongKeyError(`Wrong password for the zip entry ${describe(name)}`);
    return new FilterSource(source, filter);
  } catch (error) {
    await quietly(() => source.close(error));
    throw error instanceof EofError ? cutShort(entry) : error;
  }
}
