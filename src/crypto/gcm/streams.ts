import { type BufferedSink, toSink } from '../../io/buffered-sink.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import { checkTimeLimits, type WaitOptions } from '../../io/cancellation.js';
import { type Filter, FilterSink, FilterSource } from '../../io/filter.js';
import type { Input } from '../../io/input.js';
import { openOutput, type Output } from '../../io/output.js';
import { quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import type { Source } from '../../io/source.js';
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
  return sinkOf(output, encryptingFilter(options?.key, options?.chunkSize), options);
}

/** A source of `input`, encrypted with chunked AES-GCM. */
export function encryptSource(input: Input, options: EncryptOptions): BufferedSource {
  return sourceOf(input, encryptingFilter(options?.key, options?.chunkSize), options);
}

/** A source of what `input` decrypts to. It gives only verified bytes, and ends cleanly only if the stream is whole. */
export function decryptSource(input: Input, options: DecryptOptions): BufferedSource {
  return sourceOf(input, decryptingFilter(options?.key), options);
}

/** A sink that takes an encrypted stream, and writes verified bytes to `output`. Any damage aborts `output`. */
export function decryptSink(output: WritableStream<Uint8Array> | Sink, options: DecryptOptions): BufferedSink {
  return sinkOf(output, decryptingFilter(options?.key), options);
}

function sourceOf(input: Input, filter: Filter, options: WaitOptions): BufferedSource {
  checkTimeLimits(options);
  const filtered = new FilterSource(input, filter);
  const source: Source = {
    read: (sink, byteCount) =>
      filtered.read(sink, byteCount).catch((error: unknown) => {
        // A wrong key must not leave a download running.
        void quietly(() => filtered.close(error));
        throw error;
      }),
    close: (reason) => filtered.close(reason),
  };
  return toSource(source, options);
}

function sinkOf(output: Output, filter: Filter, options: WaitOptions): BufferedSink {
  checkTimeLimits(options);
  // Otherwise `writeAll` would go on waiting for its input after the stream has failed.
  const downstream = openOutput(output, (error) => void sink.abort(error));
  const sink = toSink(new FilterSink(downstream, filter), options);
  return sink;
}
