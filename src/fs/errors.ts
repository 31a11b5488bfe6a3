import { describe } from '../arguments.js';
import { MillraceError } from '../errors.js';
import type { Path } from './path.js';

/** The codes of a `FileSystemError`. */
export type FileSystemErrorCode =
  | 'ALREADY_EXISTS'
  | 'BUSY'
  | 'CHANGED'
  | 'INVALID_PATH'
  | 'IS_A_DIRECTORY'
  | 'LINK_LOOP'
  | 'NOT_A_DIRECTORY'
  | 'NOT_EMPTY'
  | 'NOT_FOUND'
  | 'PERMISSION_DENIED';

const CAUSES: Record<FileSystemErrorCode, string> = {
  ALREADY_EXISTS: 'it already exists',
  BUSY: 'it is open',
  CHANGED: 'it changed while it was in use',
  INVALID_PATH: 'the path does not suit this operation',
  IS_A_DIRECTORY: 'it is a directory',
  LINK_LOOP: 'its symbolic links form a loop',
  NOT_A_DIRECTORY: 'it, or a parent, is not a directory',
  NOT_EMPTY: 'the directory is not empty',
  NOT_FOUND: 'no such file or directory',
  PERMISSION_DENIED: 'permission denied',
};

/** A path that leads through more symbolic links than this is a `LINK_LOOP`, as on Linux. */
export const MAXIMUM_LINK_COUNT = 40;

/** A path is not what an operation needs it to be. */
export class FileSystemError extends MillraceError {
  override readonly name: string = 'FileSystemError';
  readonly code: FileSystemErrorCode;
  /** The path that is at fault. */
  readonly path: string;

  /** `reason` replaces the usual words for the code. */
  constructor(code: FileSystemErrorCode, path: string | Path, options: ErrorOptions & { reason?: string } = {}) {
    super(`${describe(String(path))}: ${options.reason ?? CAUSES[code]}`, options);
    this.code = code;
    this.path = String(path);
  }
}

/** Whether `error` is a `MillraceError` with one of `codes`. */
export function hasCode(error: unknown, ...codes: MillraceError['code'][]): boolean {
  return error instanceof MillraceError && codes.includes(error.code);
}
