import { Buffer } from '../../buffer/buffer.js';
import { CorruptError, EofError, MillraceError, PasswordRequiredError, WrongKeyError } from '../../errors.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import { type Filter, FilterSource } from '../../io/filter.js';
import { pace } from '../../io/pacer.js';
import { quietly } from '../../io/promises.js';
import type { Source } from '../../io/source.js';
import { encodingsOf } from './password-encodings.js';
import { openZipCrypto, ZIP_CRYPTO_HEADER_SIZE } from './zip-crypto.js';

/** What decrypting needs to know of an entry. */
export interface EncryptedEntry {
  /** The size of the stored bytes, with the encryption's header and trailer. */
  compressedSize: number;
  password: string | undefined;
  /** 1, 2 or 3 for AES-128, AES-192 or AES-256, and undefined for ZipCrypto. */
  aesStrength: number | undefined;
  /** For ZipCrypto, the high byte of the CRC, or of the DOS time if the entry has a descriptor. */
  checkByte: number;
  /**
   * Reads the entry afresh to its end, through `decrypt`, and rejects if the content is wrong. It is called only when
   * ZipCrypto's one byte passes several encodings of the password. Without it, the first of them is taken.
   */
  readThrough?(decrypt: (stored: Source) => Promise<Source>): Promise<unknown>;
}

type Bytes = Uint8Array<ArrayBuffer>;

function damaged(problem: string): CorruptError {
  return new CorruptError(`it is damaged: ${problem}`);
}

function cutShort(): CorruptError {
  return damaged('its encrypted data is cut short');
}

/** Removes `byteCount` bytes of `input`, and appends them to `output`, decrypted. */
function decryptInto(output: Buffer, input: Buffer, byteCount: number, decrypt: (bytes: Bytes) => void): void {
  const bytes = input.readByteArray(byteCount);
  decrypt(bytes);
  output.adopt(bytes);
}

async function givesRightContent(entry: EncryptedEntry, password: Bytes): Promise<boolean> {
  try {
    await entry.readThrough?.((stored) => decryptWith(stored, entry, [password]));
    return true;
  } catch (error) {
    if (error instanceof MillraceError && error.code === 'CORRUPT') return false;
    throw error;
  }
}

async function zipCryptoFilter(
  source: BufferedSource,
  entry: EncryptedEntry,
  passwords: Bytes[],
): Promise<Filter | undefined> {
  const header = await source.readByteArray(ZIP_CRYPTO_HEADER_SIZE);
  const passing = passwords.filter((password) => {
    const plain = header.slice();
    openZipCrypto(password)(plain);
    return plain.at(-1) === entry.checkByte;
  });
  while (passing.length > 1 && !(await givesRightContent(entry, passing[0]))) passing.shift();
  if (passing.length === 0) return undefined;
  const decrypt = openZipCrypto(passing[0]);
  decrypt(header);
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
  if (![1, 2, 3].includes(strength)) throw damaged(`its AES strength is ${strength}`);
  const { equalBytes, MAC_SIZE, openCipher, saltSizeOf, VERIFIER_SIZE } = await import('./winzip-aes.js');
  const salt = await source.readByteArray(saltSizeOf(strength));
  const verifier = await source.readByteArray(VERIFIER_SIZE);
  let remaining = entry.compressedSize - salt.length - VERIFIER_SIZE - MAC_SIZE;
  if (remaining < 0) throw cutShort();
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
        if (held.size < remaining + MAC_SIZE) throw cutShort();
        decryptInto(output, held, remaining, decrypt);
        // A failure drops `output`.
        if (!equalBytes(cipher.finish(), held.readByteArray())) throw damaged('it fails authentication');
      },
      cancel: () => held.clear(),
    };
  }
  return undefined;
}

async function decryptWith(stored: Source, entry: EncryptedEntry, passwords: Bytes[]): Promise<Source> {
  const source = toSource(stored);
  try {
    if (passwords.length === 0) throw new PasswordRequiredError('it is encrypted, and needs a password');
    const openFilter = entry.aesStrength === undefined ? zipCryptoFilter : aesFilter;
    const filter = await openFilter(source, entry, passwords);
    if (!filter) throw new WrongKeyError('the password is wrong');
    return new FilterSource(source, filter);
  } catch (error) {
    await quietly(() => source.close(error));
    throw error instanceof EofError ? cutShort() : error;
  }
}

/**
 * Checks the password, and gives the entry's compressed bytes. AES is authenticated before its last bytes are given.
 * Closing the result closes `stored`, and so does a failure. Errors are worded to follow the entry's name.
 */
export function decryptEntry(stored: Source, entry: EncryptedEntry): Promise<Source> {
  return decryptWith(stored, entry, entry.password === undefined ? [] : encodingsOf(entry.password));
}
