import type { BufferedSink } from '../../io/buffered-sink.js';
import type { BufferedSource } from '../../io/buffered-source.js';
import type { Input } from '../../io/input.js';
import type { Sink } from '../../io/sink.js';
import { coderSink, coderSource } from './coder-streams.js';
import { Compressor } from './compressor.js';
import { RAW } from './container.js';
import { Decompressor } from './decompressor.js';
import { GZIP } from './gzip.js';
import type { DeflateOptions, InflateOptions } from './options.js';
import { ZLIB } from './zlib.js';

/** A sink that compresses what is written, and writes gzip to `output`. `flush()` is a sync flush. */
export function gzipSink(
  output: WritableStream<Uint8Array> | Sink,
  options: Omit<DeflateOptions, 'dictionary'> = {},
): BufferedSink {
  return coderSink(output, new Compressor(GZIP, options), options);
}

/** A source of `input`, compressed as gzip. */
export function gzipSource(input: Input, options: Omit<DeflateOptions, 'dictionary'> = {}): BufferedSource {
  return coderSource(input, new Compressor(GZIP, options), options);
}

/** A source of what the gzip in `input` decompresses to. Several members read as one. */
export function gunzipSource(input: Input, options: Omit<InflateOptions, 'dictionary'> = {}): BufferedSource {
  return coderSource(input, new Decompressor(GZIP, options), options);
}

/** A sink that takes gzip, and writes the decompressed bytes to `output`. */
export function gunzipSink(
  output: WritableStream<Uint8Array> | Sink,
  options: Omit<InflateOptions, 'dictionary'> = {},
): BufferedSink {
  return coderSink(output, new Decompressor(GZIP, options), options);
}

/** A sink that compresses what is written, and writes zlib to `output`. `flush()` is a sync flush. */
export function zlibSink(output: WritableStream<Uint8Array> | Sink, options: DeflateOptions = {}): BufferedSink {
  return coderSink(output, new Compressor(ZLIB, options), options);
}

/** A source of `input`, compressed as zlib. */
export function zlibSource(input: Input, options: DeflateOptions = {}): BufferedSource {
  return coderSource(input, new Compressor(ZLIB, options), options);
}

/** A source of what the zlib in `input` decompresses to. */
export function unzlibSource(input: Input, options: InflateOptions = {}): BufferedSource {
  return coderSource(input, new Decompressor(ZLIB, options), options);
}

/** A sink that takes zlib, and writes the decompressed bytes to `output`. */
export function unzlibSink(output: WritableStream<Uint8Array> | Sink, options: InflateOptions = {}): BufferedSink {
  return coderSink(output, new Decompressor(ZLIB, options), options);
}

/** A sink that compresses what is written, and writes raw deflate to `output`. `flush()` is a sync flush. */
export function deflateSink(output: WritableStream<Uint8Array> | Sink, options: DeflateOptions = {}): BufferedSink {
  return coderSink(output, new Compressor(RAW, options), options);
}

/** A source of `input`, compressed as raw deflate. */
export function deflateSource(input: Input, options: DeflateOptions = {}): BufferedSource {
  return coderSource(input, new Compressor(RAW, options), options);
}

/** A source of what the raw deflate in `input` decompresses to. */
export function inflateSource(input: Input, options: InflateOptions = {}): BufferedSource {
  return coderSource(input, new Decompressor(RAW, options), options);
}

/** A sink that takes raw deflate, and writes the decompressed bytes to `output`. */
export function inflateSink(output: WritableStream<Uint8Array> | Sink, options: InflateOptions = {}): BufferedSink {
  return coderSink(output, new Decompressor(RAW, options), options);
}
