// What is stored. Databases outlive releases, so any change here needs a new version. See docs/indexeddb.md.

export const SCHEMA_VERSION = 1;

/** Chunk `n` holds a file's bytes from `n * STORED_CHUNK_SIZE`. What a short or missing chunk leaves out is zeros. */
export const STORED_CHUNK_SIZE = 256 * 1024;

/** The id of `/`, which has no entry of its own. */
export const ROOT = 'root';
/** `[DETACHED, id]` is a file without a name: one not yet complete, or one deleted while it may be open. */
export const DETACHED = 'detached';
/** `[MOVED, id]` says where a file now is, so that those who have it open can follow. */
export const MOVED = 'moved';

/** A directory's id, and a name in it. */
export type EntryKey = [parentId: string, name: string];

interface Times {
  readonly createdAtMillis: number | null;
  readonly lastModifiedAtMillis: number | null;
}

export interface FileEntry extends Times {
  readonly kind: 'file';
  /** Names the content. A file that is replaced gets a new one. No byte is stored past `size`. */
  readonly id: string;
  readonly size: number;
  /** The content, but for any zeros at its end. Null if the content is in chunks. */
  readonly inline: Uint8Array | null;
}

export interface DirectoryEntry extends Times {
  readonly kind: 'directory';
  readonly id: string;
}

export interface SymlinkEntry extends Times {
  readonly kind: 'symlink';
  readonly target: string;
}

export type Entry = FileEntry | DirectoryEntry | SymlinkEntry;

/** The value under `MOVED`. */
export interface Forward {
  readonly kind: 'forward';
  readonly key: EntryKey;
}
