import type { BufferedSink } from '../../io/buffered-sink.js';
import type { BufferedSource } from '../../io/buffered-source.js';
import type { WaitOptions } from '../../io/cancellation.js';
import type { Input } from '../../io/input.js';
import type { Sink } from '../../io/sink.js';
import { filteredSink, filteredSource } from '../../io/buffered-filter.js';
import { decryptingFilter, encryptingFilter } from './filters.js';
import type { EncryptionKey } from './keys.js';

/** The options of `decryptSource` and `decryptSink`. */
export interface DecryptOptions extends WaitOptions {
  /** The secret. One key can serve any number of streams. */
  key: EncryptionKey;
}

/** The options of `encryptSink` and `encryptSource`. */
export interface EncryptOptions extends DecryptOptions {
  /** How many bytes are verified together: a power of two from 1 KiB to 16 MiB. The default is 64 KiB. */
  chunkSize?: number;
}

/** A sink that encrypts what is written, with chunked AES-GCM. `flush()` sends full chunks, and `close()` the rest. */
export function encryptSink(output: WritableStream<Uint8Array> | Sink, options: EncryptOptions): BufferedSink {
  return filteredSink(output, encryptingFilter(options?.key, options?.chunkSize), options);
}

/** A source of `input`, encrypted with chunked AES-GCM. */
export function encryptSource(input: Input, options: EncryptOptions): BufferedSource {
  return filteredSource(input, encryptingFilter(options?.key, options?.chunkSize), options);
}

/** A source of what `input` decrypts to. It gives only verified bytes, and ends cleanly only if the stream is whole. */
export function decryptSource(input: Input, options: DecryptOptions): BufferedSource {
  return filteredSource(input, decryptingFilter(options?.key), options);
}

/** A sink that takes an encrypted stream, and writes verified bytes to `output`. Any damage aborts `output`. */
export function decryptSink(output: WritableStream<Uint8Array> | Sink, options: DecryptOptions): BufferedSink {
  return filteredSink(output, decryptingFilter(options?.key), options);
}
