import type { Awaitable } from '../../closeable.js';
import type { ZipEntryInfo } from '../read/entry.js';
import type { OpenZipOptions } from '../read/open-zip.js';

/** How far an extraction has come. */
export interface ExtractProgress {
  /** Bytes of files written. */
  bytesWritten: number;
  /** What `bytesWritten` will be at the end. */
  totalSize: number;
  /** How many entries are complete. */
  entryCount: number;
  /** What `entryCount` will be at the end. */
  totalEntryCount: number;
  /** The entry being written, or the last one. */
  entryName: string;
}

/** How to extract an archive. The options of `openZip` apply only to one that is not yet open. */
export interface ExtractOptions extends OpenZipOptions {
  /** Asked once for each entry, before anything is written. An entry that it refuses is neither checked nor read. */
  filter?: (entry: ZipEntryInfo) => Awaitable<boolean>;
  /** Whether to replace files that are in the target. The default is `false`: they are `ALREADY_EXISTS`. */
  overwrite?: boolean;
  /** The most bytes that the entries may declare in all. The default is 256 GiB. */
  maxTotalSize?: number;
  /** Called for each entry, and for each 256 KiB within one. */
  onProgress?: (progress: ExtractProgress) => void;
}

/** What an extraction did. */
export interface ExtractResult {
  /** Bytes of files written. */
  bytesWritten: number;
  /** How many entries were extracted. */
  entryCount: number;
  /** The files and links that were passed over for a later entry with the same name. */
  duplicates: ZipEntryInfo[];
}
