import type { Path } from './path.js';

/** What is known of a file, a directory or a link. What a file system does not record is null. */
export interface FileMetadata {
  readonly isRegularFile: boolean;
  readonly isDirectory: boolean;
  /** Where a symbolic link leads, as it was given. Null for anything else. */
  readonly symlinkTarget: Path | null;
  /** The size of a regular file, in bytes. Null for anything else. */
  readonly size: number | null;
  readonly createdAtMillis: number | null;
  readonly lastModifiedAtMillis: number | null;
  readonly lastAccessedAtMillis: number | null;
  /** The Unix permission bits, such as `0o644`. */
  readonly mode: number | null;
}
