import { type BufferedSink, toSink } from '../io/buffered-sink.js';
import { type BufferedSource, toSource } from '../io/buffered-source.js';
import { checkTimeLimits } from '../io/cancellation.js';
import { FilterSink, FilterSource } from '../io/filter.js';
import type { Input } from '../io/input.js';
import { openOutput, type Output } from '../io/output.js';
import type { Sink } from '../io/sink.js';
import { cbcDecryptSteps, cbcEncryptSteps } from './aes-cbc.js';
import type { AesOptions } from './aes-cipher.js';
import { ctrSteps } from './aes-ctr.js';
import { aesFilter, type AesSteps } from './aes-filter.js';

function sourceOf(input: Input, steps: AesSteps, options: AesOptions): BufferedSource {
  checkTimeLimits(options);
  return toSource(new FilterSource(input, aesFilter(steps)), options);
}

function sinkOf(output: Output, steps: AesSteps, options: AesOptions): BufferedSink {
  checkTimeLimits(options);
  // The buffered sink must hear at once of a stream that fails, or `writeAll` would go on waiting for its input.
  const downstream = openOutput(output, (error) => void sink.abort(error));
  const sink = toSink(new FilterSink(downstream, aesFilter(steps)), options);
  return sink;
}

/** A sink that encrypts with AES-CBC, and writes to `output`. `close()` adds the PKCS#7 padding. Not authenticated. */
export function aesCbcEncryptSink(output: WritableStream<Uint8Array> | Sink, options: AesOptions): BufferedSink {
  return sinkOf(output, cbcEncryptSteps(options), options);
}

/** A source of `input`, padded by PKCS#7 and encrypted with AES-CBC. Not authenticated. */
export function aesCbcEncryptSource(input: Input, options: AesOptions): BufferedSource {
  return sourceOf(input, cbcEncryptSteps(options), options);
}

/** A sink that takes AES-CBC, and writes the decrypted bytes to `output`. Bad padding fails `close()`. */
export function aesCbcDecryptSink(output: WritableStream<Uint8Array> | Sink, options: AesOptions): BufferedSink {
  return sinkOf(output, cbcDecryptSteps(options), options);
}

/** A source of what the AES-CBC in `input` decrypts to. Bad padding or a part of a block is a `CorruptError`. */
export function aesCbcDecryptSource(input: Input, options: AesOptions): BufferedSource {
  return sourceOf(input, cbcDecryptSteps(options), options);
}

/** A sink that encrypts or decrypts with AES-CTR, and writes to `output`. Not authenticated. */
export function aesCtrSink(output: WritableStream<Uint8Array> | Sink, options: AesOptions): BufferedSink {
  return sinkOf(output, ctrSteps(options), options);
}

/** A source of `input`, encrypted or decrypted with AES-CTR. Not authenticated. */
export function aesCtrSource(input: Input, options: AesOptions): BufferedSource {
  return sourceOf(input, ctrSteps(options), options);
}
