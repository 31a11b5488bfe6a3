import zlib from 'node:zlib';
import type { BufferedSource } from 'millrace';
import * as zip from 'millrace/zip';
import { expect } from 'vitest';

/** Each format's four functions, beside Node's and the platform's name for it. */
export const FORMATS = [
  {
    name: 'gzip',
    compressSink: zip.gzipSink as typeof zip.zlibSink,
    compressSource: zip.gzipSource as typeof zip.zlibSource,
    decompressSink: zip.gunzipSink as typeof zip.unzlibSink,
    decompressSource: zip.gunzipSource as typeof zip.unzlibSource,
    nodeCompress: zlib.gzipSync,
    nodeDecompress: zlib.gunzipSync,
    web: 'gzip',
  },
  {
    name: 'zlib',
    compressSink: zip.zlibSink,
    compressSource: zip.zlibSource,
    decompressSink: zip.unzlibSink,
    decompressSource: zip.unzlibSource,
    nodeCompress: zlib.deflateSync,
    nodeDecompress: zlib.inflateSync,
    web: 'deflate',
  },
  {
    name: 'deflate',
    compressSink: zip.deflateSink,
    compressSource: zip.deflateSource,
    decompressSink: zip.inflateSink,
    decompressSource: zip.inflateSource,
    nodeCompress: zlib.deflateRawSync,
    nodeDecompress: zlib.inflateRawSync,
    web: 'deflate-raw',
  },
] as const;

/** Makes Node end its output with a sync flush, or accept input that ends so. */
export const UNFINISHED = { finishFlush: zlib.constants.Z_SYNC_FLUSH };

/** Reads to the end and closes, since a source that has failed keeps what it has buffered. */
export function readAndClose(source: BufferedSource) {
  return source.readByteArray().finally(() => source.close());
}

/** Matches a `CorruptError` whose message has `part`. */
export function corrupt(part: string | RegExp = '') {
  return { code: 'CORRUPT', message: expect.stringMatching(part) };
}
