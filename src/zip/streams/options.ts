import { wrongType } from '../../arguments.js';
import type { ByteString } from '../../buffer/byte-string.js';
import { bytesIn } from '../../io/input.js';
import type { Codec } from '../codec/codec.js';
import type { Container } from './container.js';

/** How to decompress. */
export interface InflateOptions {
  /** Bytes that the data may refer to, as if they came before it. Both sides need the same. gzip takes none. */
  dictionary?: Uint8Array | ByteString;
  /** Cancels the source and its input, or the sink and its output. */
  signal?: AbortSignal;
}

/** How to compress. */
export interface DeflateOptions extends InflateOptions {
  /** From 1, fastest, to 9, smallest; 0 does not compress. The default is 6. */
  level?: number;
  /** The compressor. The default is pako. */
  codec?: Codec;
}

/** A copy of the dictionary, unless there is none or it is empty. */
export function dictionaryOf({ dictionary }: InflateOptions, container: Container): Uint8Array | undefined {
  if (dictionary === undefined) return undefined;
  if (!container.takesDictionary) throw new TypeError(`${container.name} has no dictionary: use zlib or raw deflate`);
  const bytes = bytesIn(dictionary);
  if (!bytes) throw wrongType('dictionary', 'a Uint8Array or a ByteString', dictionary);
  return bytes.length > 0 ? new Uint8Array(bytes) : undefined;
}
