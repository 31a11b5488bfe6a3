import type { BufferedSink } from '../io/buffered-sink.js';
import type { BufferedSource } from '../io/buffered-source.js';
import type { Input } from '../io/input.js';
import type { Sink } from '../io/sink.js';
import { filteredSink, filteredSource } from '../io/buffered-filter.js';
import { cbcDecryptSteps, cbcEncryptSteps } from './aes-cbc.js';
import type { AesOptions } from './aes-cipher.js';
import { ctrSteps } from './aes-ctr.js';
import { aesFilter } from './aes-filter.js';

/** A sink that encrypts with AES-CBC, and writes to `output`. `close()` adds the PKCS#7 padding. Not authenticated. */
export function aesCbcEncryptSink(output: WritableStream<Uint8Array> | Sink, options: AesOptions): BufferedSink {
  return filteredSink(output, aesFilter(cbcEncryptSteps(options)), options);
}

/** A source of `input`, padded by PKCS#7 and encrypted with AES-CBC. Not authenticated. */
export function aesCbcEncryptSource(input: Input, options: AesOptions): BufferedSource {
  return filteredSource(input, aesFilter(cbcEncryptSteps(options)), options);
}

/** A sink that takes AES-CBC, and writes the decrypted bytes to `output`. Bad padding fails `close()`. */
export function aesCbcDecryptSink(output: WritableStream<Uint8Array> | Sink, options: AesOptions): BufferedSink {
  return filteredSink(output, aesFilter(cbcDecryptSteps(options)), options);
}

/** A source of what the AES-CBC in `input` decrypts to. Bad padding or a part of a block is a `CorruptError`. */
export function aesCbcDecryptSource(input: Input, options: AesOptions): BufferedSource {
  return filteredSource(input, aesFilter(cbcDecryptSteps(options)), options);
}

/** A sink that encrypts or decrypts with AES-CTR, and writes to `output`. Not authenticated. */
export function aesCtrSink(output: WritableStream<Uint8Array> | Sink, options: AesOptions): BufferedSink {
  return filteredSink(output, aesFilter(ctrSteps(options)), options);
}

/** A source of `input`, encrypted or decrypted with AES-CTR. Not authenticated. */
export function aesCtrSource(input: Input, options: AesOptions): BufferedSource {
  return filteredSource(input, aesFilter(ctrSteps(options)), options);
}
