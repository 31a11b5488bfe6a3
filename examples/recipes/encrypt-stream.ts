import { type Input, toReadableStream } from 'millrace';
import { decryptSource, encryptSink } from 'millrace/crypto';

/** A key whose bytes no script can read. IndexedDB can store it as it is. */
export function generateKey(): Promise<CryptoKey> {
  return crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, ['encrypt', 'decrypt']);
}

/** Encrypts an input of any size. If the input fails, `output` is aborted and never passes for a whole stream. */
export async function encrypt(input: Input, output: WritableStream<Uint8Array>, key: CryptoKey): Promise<void> {
  const sink = encryptSink(output, { key });
  await sink.writeAll(input);
  await sink.close();
}

/** The plain bytes, each verified before it is given. A wrong key or any damage errors the stream. */
export function decrypt(input: Input, key: CryptoKey): ReadableStream<Uint8Array> {
  return toReadableStream(decryptSource(input, { key }));
}
