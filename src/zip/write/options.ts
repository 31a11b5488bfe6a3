import type { Content } from '../../io/content.js';
import type { Codec } from '../codec/codec.js';

/** Options that an entry can set, and that the archive can set for all its entries. */
export interface SharedOptions {
  /** `true` deflates, `false` stores, and `'auto'`, the default, deflates the parts that will shrink. */
  compress?: boolean | 'auto';
  /** From 1, fastest, to 9, smallest; 0 does not compress. The default is 6. */
  level?: number;
  /** Declares Zip64 up front on a streamed entry of unknown size, in case it passes 4 GiB. The default is `false`. */
  zip64?: boolean;
  /** Encrypts the content of files with WinZip AES-256. Names, sizes and times stay readable. It must not be empty. */
  password?: string;
}

/** How to write one entry. */
export interface EntryOptions extends SharedOptions {
  /** The content's exact size in bytes. Any other size is an error. */
  size?: number;
  /** When the content last changed. With no time given, none is recorded. */
  lastModified?: Date | number;
  /** When the content was last read. */
  lastAccessed?: Date | number;
  /** When the file was made. */
  created?: Date | number;
  /** The Unix mode. The default is `0o644`, or `0o755` for a directory. */
  mode?: number;
  /** At most 65,535 bytes of text. */
  comment?: string;
}

/** One file, or a directory if `name` ends in `/`. */
export interface ZipEntry extends EntryOptions {
  name: string;
  /** With none, the file is empty. */
  data?: Content;
}

/** How far an export has come. */
export interface ZipProgress {
  /** Bytes of content taken in. */
  bytesRead: number;
  /** Bytes of archive made. The last report gives the archive's length. */
  bytesWritten: number;
  /** How many entries are complete. */
  entryCount: number;
  /** The entry being written, or the last one. */
  entryName: string;
}

/** How to write an archive. */
export interface ZipOptions extends SharedOptions {
  /** The compressor. The default is pako. */
  codec?: Codec;
  /** Cleans names for Windows and macOS, and numbers those that clash. The default is `false`. */
  portableNames?: boolean;
  /** At most 65,535 bytes of text. */
  comment?: string;
  /** Aborts the output and cancels the inputs. */
  signal?: AbortSignal;
  /** Called for each entry, and for each 256 KiB within one. */
  onProgress?: (progress: ZipProgress) => void;
}
