// NIST SP 800-38A, section 6.2, padded as in RFC 5652, section 6.3. WebCrypto takes each call for a whole message, so
// every step but the last must work round the padding.
import { CorruptError, IoError } from '../errors.js';
import { AesCipher, type AesOptions, BLOCK_SIZE, type Bytes, ivOf } from './aes-cipher.js';
import type { AesSteps } from './aes-filter.js';

const TRAILER_SIZE = 2 * BLOCK_SIZE;

function wholeBlocksOf(byteCount: number): number {
  return byteCount - (byteCount % BLOCK_SIZE);
}

/** AES-CBC encryption. */
export function cbcEncryptSteps(options: AesOptions): AesSteps {
  const cipher = new AesCipher('AES-CBC', options, ['encrypt']);
  let previous = ivOf(options);
  return {
    async update(held) {
      const size = wholeBlocksOf(held.size);
      if (size === 0) return undefined;
      const result = await cipher.run('encrypt', previous, held.readByteArray(size));
      previous = result.slice(size - BLOCK_SIZE, size);
      // The block of padding is wiped, so that it does not travel on in the array behind the view.
      return result.fill(0, size).subarray(0, size);
    },
    finish: (held) => cipher.run('encrypt', previous, held.readByteArray()),
  };
}

/** Two blocks that make any ciphertext end in valid padding: how the last decrypts depends only on the one before. */
async function trailerFor(cipher: AesCipher): Promise<Bytes> {
  const trailer = new Uint8Array(TRAILER_SIZE);
  const [first, last] = [trailer.subarray(0, BLOCK_SIZE), trailer.subarray(BLOCK_SIZE)];
  if (cipher.allows('encrypt')) {
    last.set(await cipher.run('encrypt', first, new Uint8Array()));
    return trailer;
  }
  // With a key that only decrypts: some value of the first block's last byte makes the last block end in 0x01. All
  // are tried, so that the time taken does not tell which.
  const attempts = await Promise.allSettled(
    Array.from({ length: 256 }, (_, byte) => cipher.run('decrypt', first.slice().fill(byte, -1), last)),
  );
  const byte = attempts.findIndex(({ status }) => status === 'fulfilled');
  if (byte < 0) throw (attempts[0] as PromiseRejectedResult).reason;
  first[BLOCK_SIZE - 1] = byte;
  return trailer;
}

/** AES-CBC decryption. */
export function cbcDecryptSteps(options: AesOptions): AesSteps {
  const cipher = new AesCipher('AES-CBC', options, ['decrypt']);
  let previous = ivOf(options);
  let trailer: Bytes | undefined;
  let offset = 0;
  return {
    async update(held) {
      // The last block may be the padding, so at least a byte always stays.
      const size = wholeBlocksOf(held.size - 1);
      if (size <= 0) return undefined;
      const data = new Uint8Array(size + TRAILER_SIZE);
      held.read(data, 0, size);
      data.set((trailer ??= await trailerFor(cipher)), size);
      const result = await cipher.run('decrypt', previous, data);
      previous = data.slice(size - BLOCK_SIZE, size);
      offset += size;
      return result.fill(0, size).subarray(0, size);
    },
    async finish(held) {
      const total = offset + held.size;
      if (total === 0 || total % BLOCK_SIZE !== 0) {
        throw new CorruptError(`The AES-CBC data is cut off: ${total} bytes are not one or more blocks of 16`);
      }
      try {
        return await cipher.run('decrypt', previous, held.readByteArray());
      } catch (error) {
        const { cause } = error as Error;
        if (error instanceof IoError && (cause as Error | undefined)?.name === 'OperationError') {
          const message = 'The AES-CBC data ends in bad padding: the key is wrong, or the data is damaged or cut off';
          throw new CorruptError(message, { cause });
        }
        throw error;
      }
    },
  };
}
