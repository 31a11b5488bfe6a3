// Bundlers keep this order. With the writer before pako, like code stands together, and gzips 300 bytes smaller.
export type { EntryOptions, ZipEntry, ZipOptions, ZipProgress } from './write/options.js';
export type { ZipEntries } from './write/entries.js';
export { zipLength } from './write/zip-length.js';
export { zipStream } from './write/zip-stream.js';
export { ZipWriter } from './write/zip-writer.js';
export type { Codec } from './codec/codec.js';
export { PasswordRequiredError, WrongKeyError } from '../errors.js';
export { ZipEntryError } from './errors.js';
export type { DeflateOptions, InflateOptions } from './streams/options.js';
export {
  deflateSink,
  deflateSource,
  gunzipSink,
  gunzipSource,
  gzipSink,
  gzipSource,
  inflateSink,
  inflateSource,
  unzlibSink,
  unzlibSource,
  zlibSink,
  zlibSource,
} from './streams/streams.js';
export { treeEntries, type TreeOptions } from './write/tree-entries.js';
export type { ZipEntryInfo } from './read/entry.js';
export { openZip, type OpenZipOptions } from './read/open-zip.js';
export type { ZipFileMetadata, ZipFileSystem } from './read/zip-file-system.js';
export { extractZip } from './extract/extract-zip.js';
export type { ExtractOptions, ExtractProgress, ExtractResult } from './extract/options.js';
