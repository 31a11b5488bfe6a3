import { describe } from '../../arguments.js';
import { fromPlatformError, messageOf, MillraceError, UnsupportedError } from '../../errors.js';
import { FileSystemError, type FileSystemErrorCode } from '../../fs/errors.js';
import type { Path } from '../../fs/path.js';

const CODES: Record<string, FileSystemErrorCode | undefined> = {
  EACCES: 'PERMISSION_DENIED',
  EBUSY: 'BUSY',
  EEXIST: 'ALREADY_EXISTS',
  EINVAL: 'INVALID_PATH',
  EISDIR: 'IS_A_DIRECTORY',
  ELOOP: 'LINK_LOOP',
  ENAMETOOLONG: 'INVALID_PATH',
  ENOENT: 'NOT_FOUND',
  ENOTDIR: 'NOT_A_DIRECTORY',
  ENOTEMPTY: 'NOT_EMPTY',
  EPERM: 'PERMISSION_DENIED',
  EROFS: 'PERMISSION_DENIED',
  ETXTBSY: 'BUSY',
};

const REASONS: Record<string, string | undefined> = {
  ENAMETOOLONG: 'the path, or a name in it, is too long',
  EROFS: 'the file system is read-only',
};

/** Whether `error` is a system error with one of `names`, such as `ENOENT`. */
export function hasErrno(error: unknown, ...names: string[]): boolean {
  return names.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

/** Our error for a system call that failed on `path`. */
export function fromErrno(cause: unknown, path: Path): MillraceError {
  if (cause instanceof MillraceError) return cause;
  const errno = (cause as NodeJS.ErrnoException | undefined)?.code ?? '';
  const code = CODES[errno];
  if (code) return new FileSystemError(code, path, { cause, reason: REASONS[errno] });
  const subject = describe(String(path));
  if (hasErrno(cause, 'EXDEV', 'ENOTSUP', 'ENOSYS', 'ESPIPE')) {
    return new UnsupportedError(`${subject}: ${messageOf(cause)}`, { cause });
  }
  return fromPlatformError(subject, cause);
}

/** Runs system calls on `path`, and rejects with our errors. */
export async function onPath<T>(path: Path, calls: (text: string) => Promise<T>): Promise<T> {
  try {
    return await calls(String(path));
  } catch (error) {
    throw fromErrno(error, path);
  }
}

/** Gives null in place of a failure with one of `names`. */
export async function orNull<T>(call: Promise<T>, ...names: string[]): Promise<T | null> {
  try {
    return await call;
  } catch (error) {
    if (hasErrno(error, ...names)) return null;
    throw error;
  }
}
