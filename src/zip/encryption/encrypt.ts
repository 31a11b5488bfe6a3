// Loaded on demand, and imports only types of the library, for the reason that ./winzip-aes.ts gives.
import type { Awaitable } from '../../closeable.js';
import type { Cancellation } from '../../io/cancellation.js';
import type { Seal } from '../write/plan.js';
import { openCipher, saltSizeOf } from './winzip-aes.js';

const AES_256 = 3;
// About a millisecond of work.
const SLICE_SIZE = 65536;

/** Makes the step that encrypts one entry with AES-256, under a salt of its own. */
export async function openSeal(
  password: string,
  cancellation: Cancellation,
  pace: () => Awaitable<void>,
): Promise<Seal> {
  const salt = crypto.getRandomValues(new Uint8Array(saltSizeOf(AES_256)));
  const cipher = await openCipher(new TextEncoder().encode(password), salt);
  let isFirst = true;
  return async (encoded, isLast, write) => {
    // Plain bytes leave at the front of the buffer while encrypted ones join at its back.
    let remaining = encoded.size;
    if (isFirst) encoded.write(salt).write(cipher.verifier);
    isFirst = false;
    while (remaining > 0) {
      const slice = encoded.readByteArray(Math.min(remaining, SLICE_SIZE));
      remaining -= slice.length;
      cipher.encrypt(slice);
      encoded.write(slice);
      await pace();
      cancellation.check();
    }
    if (isLast) encoded.write(cipher.finish());
    return write();
  };
}
