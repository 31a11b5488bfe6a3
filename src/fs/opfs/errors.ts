import { describe } from '../../arguments.js';
import { fromPlatformError, messageOf, MillraceError, UnsupportedError } from '../../errors.js';
import { FileSystemError, type FileSystemErrorCode } from '../errors.js';
import type { Path } from '../path.js';

/** Our codes, by the name of the browser's error. */
export type Codes = Record<string, FileSystemErrorCode | undefined>;

const CODES: Codes = {
  NoModificationAllowedError: 'BUSY',
  NotAllowedError: 'PERMISSION_DENIED',
  NotFoundError: 'NOT_FOUND',
  SecurityError: 'PERMISSION_DENIED',
};

/** Whether the browser's `error` has one of `names`. */
export function hasName(error: unknown, ...names: string[]): boolean {
  return names.includes((error as Error | undefined)?.name ?? '');
}

/** The error for what the browser cannot do with `path`. */
export function unsupported(path: Path, reason: string, options?: ErrorOptions): UnsupportedError {
  return new UnsupportedError(`${describe(String(path))}: ${reason}`, options);
}

/** Runs the browser's calls on `path`, and rejects with our errors. `codes` says what they mean for these calls. */
export async function onPath<T>(path: Path, calls: () => Promise<T>, codes: Codes = {}): Promise<T> {
  try {
    return await calls();
  } catch (cause) {
    if (cause instanceof MillraceError) throw cause;
    const { name } = Object(cause) as Error;
    const code = codes[name] ?? CODES[name];
    if (code) throw new FileSystemError(code, path, { cause });
    // A TypeError is how a browser refuses a name.
    if (hasName(cause, 'TypeError', 'NotSupportedError')) throw unsupported(path, messageOf(cause), { cause });
    throw fromPlatformError(describe(String(path)), cause);
  }
}
